folder <- commandArgs(trailingOnly = TRUE)[1]
settings <- jsonlite::fromJSON(file.path(folder, "settings.json"))
values <- function(name) {
  path <- file.path(folder, paste0(name, ".f64"))
  readBin(path, "double", file.size(path) / 8)
}
rows <- function(name) matrix(values(name), ncol = 30, byrow = TRUE, dimnames = list(NULL, paste0("x", 1:30)))
x <- rows("x")
y <- values("y")
seconds <- Inf
for (i in seq_len(settings$repeats)) {
  took <- system.time(
    forest <- ranger::ranger(x = x, y = y, num.trees = 100, mtry = 10, min.node.size = 5, num.threads = 2, verbose = FALSE, seed = 1)
  )
  seconds <- min(seconds, took[["elapsed"]])
}
error <- mean((predict(forest, rows("test_x"))$predictions - values("test_y"))^2)
figures <- list(seconds = seconds, answer = list("test error" = error), version = paste("ranger", packageVersion("ranger")))
cat(jsonlite::toJSON(figures, auto_unbox = TRUE, digits = NA), "\n")
