# The sweep's peers in R. side.ts describes the requests and the replies.
suppressMessages({
  library(glmnet)
  library(survival)
  loadNamespace("quantreg")
  loadNamespace("geepack")
}) -> loaded
options(warn = -1)

# Folds go to two processes if one fit takes more CPU seconds than this.
WORTH_PROCESSES <- 0.05
WAVE_START <- c(0, 1, -1, 1, 1.8)

wave <- function(theta, x) theta[1] + theta[2] * x[, 1] + theta[3] * x[, 2] + theta[4] * sin(theta[5] * x[, 2])
linear <- function(coefficients, x) drop(x %*% coefficients[-1]) + coefficients[1]
known <- function(coefficients) replace(coefficients, is.na(coefficients), 0)

net <- function(settings, type = "link") {
  list(
    label = "glmnet",
    sparse = TRUE,
    fit = function(x, y) do.call(glmnet, c(list(x, y), settings(nrow(x))), quote = TRUE),
    predict = function(model, x) as.numeric(predict(model, x, type = type))
  )
}

peers <- list(
  "lasso-binomial" = net(function(n) list(family = "binomial", lambda = 0.02, standardize = FALSE), "class"),
  "elasticNet" = net(function(n) list(lambda = 0.05, alpha = 0.5)),
  "cox-ridge" = modifyList(
    net(function(n) list(family = "cox", alpha = 0, lambda = 100 / n, standardize = FALSE)),
    list(sparse = FALSE)
  ),
  "cox" = list(
    label = "coxph.fit",
    fit = function(x, y) {
      coxph.fit(x, y, NULL, NULL, NULL, coxph.control(), NULL, "efron", NULL, resid = FALSE)$coefficients
    },
    predict = function(model, x) drop(x %*% known(model))
  ),
  "lifetime" = list(
    label = "survreg",
    fit = function(x, y) survreg(y ~ 1),
    predict = function(model, x) rep(qsurvreg(0.5, coef(model), model$scale), nrow(x))
  ),
  "gee" = list(
    label = "geese.fit",
    fit = function(x, y) {
      design <- cbind(1, x)
      colnames(design) <- seq_len(ncol(design))
      geepack::geese.fit(design, y, (seq_along(y) - 1) %/% 5, corstr = "exchangeable")$beta
    },
    predict = linear
  ),
  "quantileRegression" = list(
    label = "rq.fit.fnb",
    fit = function(x, y) quantreg::rq.fit.fnb(cbind(1, x), y)$coefficients,
    predict = linear
  ),
  "kernelRegressor" = list(
    label = "ksmooth",
    fit = function(x, y) list(x = x[, 1], y = y),
    predict = function(model, x) {
      # Its bandwidth is four times the kernel's upper quartile.
      sorted <- ksmooth(model$x, model$y, "normal", 0.2 * 4 * qnorm(0.75), x.points = x[, 1])$y
      known(sorted[rank(x[, 1], ties.method = "first")])
    }
  ),
  "nonlinearLeastSquares" = list(
    label = "nls",
    fit = function(x, y) coef(nls(y ~ wave(theta, x), start = list(theta = WAVE_START))),
    predict = wave
  ),
  "mEstimator" = list(
    label = "optim",
    fit = function(x, y) {
      optim(WAVE_START, function(theta) mean(sqrt(1 + (y - wave(theta, x))^2)), method = "BFGS", hessian = TRUE)$par
    },
    predict = wave
  )
)

read_rows <- function(request, first) {
  read <- function(name) {
    path <- file.path(request$folder, paste(request$shape, name, "f64", sep = "."))
    readBin(path, "double", file.size(path) / 8)
  }
  rows <- first + seq_len(request$used)
  numbers <- request$numbers
  levels <- request$levels
  x <- matrix(read("x"), ncol = numbers + length(levels), byrow = TRUE)[rows, seq_len(request$columns), drop = FALSE]
  if (length(levels)) {
    indicators <- lapply(seq_along(levels), function(c) outer(x[, numbers + c], seq_len(levels[c] - 1), "=="))
    x <- cbind(x[, seq_len(numbers)], do.call(cbind, indicators))
    if (isTRUE(peers[[request$name]]$sparse)) x <- Matrix(x, sparse = TRUE)
  }
  y <- read(request$target)[rows]
  list(x = x, y = if (request$target == "time") Surv(y, read("event")[rows]) else y)
}

take <- function(data, rows) list(x = data$x[rows, , drop = FALSE], y = data$y[rows])

risk <- function(request, model, data, predictions = peers[[request$name]]$predict(model, data$x)) {
  y <- data$y
  switch(request$loss,
    "squared" = mean((y - predictions)^2),
    "absolute" = mean(abs(y - predictions)),
    "error-rate" = mean(y != predictions),
    "concordance" = concordancefit(y, predictions, reverse = TRUE, std.err = FALSE)$concordance,
    "log-loss" = -mean(log(ifelse(
      y[, 2] == 1, dsurvreg(y[, 1], coef(model), model$scale), 1 - psurvreg(y[, 1], coef(model), model$scale)
    )))
  )
}

cross_validate <- function(request, data, processes) {
  folds <- (seq_len(request$used) - 1) %/% request$visits %% request$folds + 1
  risks <- parallel::mclapply(seq_len(request$folds), mc.cores = processes, function(fold) {
    started <- cpu_seconds()
    training <- take(data, folds != fold)
    found <- risk(request, peers[[request$name]]$fit(training$x, training$y), take(data, folds == fold))
    c(found, cpu_seconds() - started)
  })
  risks <- do.call(rbind, risks)
  list(answer = mean(risks[, 1]), elsewhere = if (processes > 1) sum(risks[, 2]) else 0)
}

cpu_seconds <- function() sum(proc.time()[c("user.self", "sys.self")])

fastest <- function(request, work) {
  best <- list(seconds = Inf)
  spent <- 0
  for (run in 1:3) {
    cpu <- cpu_seconds()
    started <- Sys.time()
    value <- work()
    seconds <- as.numeric(Sys.time() - started, units = "secs")
    if (seconds < best$seconds) best <- list(seconds = seconds, cpuSeconds = cpu_seconds() - cpu, value = value)
    spent <- spent + seconds
    if (spent >= request$enoughSeconds) break
  }
  best
}

measure <- function(request, problem) {
  peer <- peers[[request$name]]
  if (request$verb == "fit" || is.null(problem$fitted)) {
    problem$fitted <- fastest(request, function() peer$fit(problem$training$x, problem$training$y))
  }
  model <- problem$fitted$value
  if (request$verb == "fit") {
    best <- problem$fitted
    best$answer <- risk(request, model, take(problem$fresh, seq_len(request$answerRows)))
  } else if (request$verb == "predict") {
    best <- fastest(request, function() peer$predict(model, problem$fresh$x))
    problem$predicting <- best$cpuSeconds
    best$answer <- risk(request, model, problem$fresh, best$value)
  } else {
    is_slow <- sum(problem$fitted$cpuSeconds, problem$predicting / request$folds) > WORTH_PROCESSES
    best <- fastest(request, function() cross_validate(request, problem$training, if (is_slow) 2 else 1))
    best$cpuSeconds <- best$cpuSeconds + best$value$elsewhere
    best$answer <- best$value$answer
  }
  best[c("seconds", "cpuSeconds", "answer")]
}

input <- file("stdin", "r")
problem <- new.env()
while (length(line <- readLines(input, 1))) {
  request <- jsonlite::fromJSON(line)
  key <- paste(request$name, request$shape)
  if (!identical(problem$key, key)) {
    problem <- list2env(list(key = key, training = read_rows(request, 0), fresh = read_rows(request, request$rows)))
  }
  cat("loaded\n")
  flush(stdout())
  reply <- tryCatch(measure(request, problem), error = function(error) list(error = conditionMessage(error)))
  cat(jsonlite::toJSON(c(reply, label = peers[[request$name]]$label), auto_unbox = TRUE, digits = NA), "\n")
  flush(stdout())
}
