# Writes glmnet_answers.json. Run from this folder: Rscript glmnet_answers.R
suppressMessages(library(glmnet))
glmnet.control(fdev = 0, devmax = 1, epsnr = 1e-12, mxitnr = 500, mxit = 1000)
set.seed(16)

simulate <- function(n, p) {
  x <- round((matrix(rnorm(n * p), n) + rnorm(n)) %*% diag(rep_len(c(1, 3, 0.5), p)) + 2, 2)
  signal <- drop(scale(x[, 1:3]) %*% c(1, -0.8, 0.6))
  list(
    x = x, weights = round(runif(n, 0.5, 3), 1), offset = round(rnorm(n, 0, 0.5), 2), event = rbinom(n, 1, 0.7),
    folds = rep_len(1:4, n),
    targets = list(
      gaussian = round(5 + 3 * signal + rnorm(n), 2), binomial = rbinom(n, 1, plogis(2 * signal)),
      poisson = rpois(n, exp(1 + signal / 2)), multinomial = as.integer(cut(signal + rnorm(n, 0, 0.6), c(-Inf, -0.4, 0.4, Inf))),
      cox = ceiling(20 * rexp(n, exp(signal)))
    )
  )
}
sets <- list(tall = simulate(80, 7), wide = simulate(24, 36))

arguments <- function(set, family, mix, roles, ...) {
  y <- set$targets[[family]]
  list(
    x = set$x, y = if (family == "cox") survival::Surv(y, set$event) else y, family = family, alpha = mix,
    weights = if (roles) set$weights, offset = if (roles && family != "multinomial") set$offset,
    thresh = 1e-22, maxit = 1e8, ...
  )
}
coefficientsOf <- function(fit, at) {
  all <- coef(fit)
  if (is.list(all)) unlist(lapply(all, function(one) unname(one[, at])), use.names = FALSE) else unname(all[, at])
}

paths <- list()
risks <- list()
lambdas <- c(0.2, 0.08, 0.03)
for (family in names(sets$tall$targets)) {
  for (case in list(list("tall", 1, FALSE, TRUE), list("tall", 0.4, TRUE, TRUE), list("tall", 0, TRUE, FALSE), list("wide", 0.7, TRUE, FALSE))) {
    names(case) <- c("set", "mix", "standardize", "roles")
    fit <- do.call(glmnet, arguments(sets[[case$set]], family, case$mix, case$roles, standardize = case$standardize, lambda = lambdas))
    paths[[length(paths) + 1]] <- c(case, list(family = family, coefficients = lapply(seq_along(lambdas), coefficientsOf, fit = fit)))
  }
  cv <- suppressWarnings(do.call(cv.glmnet, arguments(sets$tall, family, 0.5, FALSE, lambda = lambdas, foldid = sets$tall$folds)))
  risks[[family]] <- cv$cvm
}
answers <- list(version = as.character(packageVersion("glmnet")), sets = sets, lambdas = lambdas, paths = paths, risks = risks)
jsonlite::write_json(answers, "glmnet_answers.json", auto_unbox = TRUE, digits = I(10))
