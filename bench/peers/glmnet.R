suppressMessages(library(glmnet))
doParallel::registerDoParallel(2)
folder <- commandArgs(trailingOnly = TRUE)[1]
settings <- jsonlite::fromJSON(file.path(folder, "settings.json"))
values <- function(name) {
  path <- file.path(folder, paste0(name, ".f64"))
  readBin(path, "double", file.size(path) / 8)
}
x <- matrix(values("x"), ncol = settings$columns, byrow = TRUE)
y <- values("y")
folds <- values("folds")
lambdas <- values("lambdas")
search <- function(gaussian) {
  cv.glmnet(x, y, family = settings$family, lambda = lambdas, foldid = folds, standardize = FALSE, parallel = TRUE, type.gaussian = gaussian)
}
# Of glmnet's two Gaussian algorithms, the faster counts.
algorithms <- if (settings$family == "gaussian" && nrow(x) > ncol(x)) c("naive", "covariance") else "naive"
seconds <- Inf
for (gaussian in rep(algorithms, settings$repeats)) {
  took <- system.time(found <- search(gaussian))
  seconds <- min(seconds, took[["elapsed"]])
}
answer <- list(lambda = found$lambda.min, risk = min(found$cvm), "risk at the last lambda" = tail(found$cvm, 1))
figures <- list(seconds = seconds, answer = answer, version = paste("glmnet", packageVersion("glmnet")))
cat(jsonlite::toJSON(figures, auto_unbox = TRUE, digits = NA), "\n")
