# Writes quantreg.json: quantreg's fits, and the B-splines of R's splines package. Run it in this folder.
suppressMessages(library(quantreg))
set.seed(2)
n <- 151
x <- round(matrix(rnorm(3 * n), n), 3)
y <- round(drop(1 + x %*% c(2, -1, 0.5)) + (1 + abs(x[, 1])) * rt(n, 3), 3)
weights <- round(runif(n, 0.2, 3), 2)
plain <- lapply(c(0.1, 0.5, 0.75), function(tau) list(
  quantile = tau, coefficients = unname(coef(rq(y ~ x, tau))),
  standardErrors = unname(summary(rq(y ~ x, tau), se = "ker")$coefficients[, 2]),
  weighted = unname(coef(rq(y ~ x, tau, weights = weights)))))

grid <- c(2, 2.5, 3.5, 4, 5.5, 6, 7, 8.5, 9, 10.5, 11, 12)
curves <- round(t(apply(matrix(rnorm(12 * n), n), 1, cumsum)), 2)
knots <- c(0, 0, 0, seq(0, 1, length.out = 5), 1, 1, 1)
basis <- splines::splineDesign(knots, (grid - 2) / 10, 4)
z <- curves %*% (basis * (c(diff(grid), 0) + c(0, diff(grid))) / 2)
response <- round(drop(z %*% sin(1:7)) + rnorm(n), 3)
functional <- list(grid = grid, curves = curves, y = response, basis = basis,
                   second = splines::splineDesign(knots, (grid[-12] - 2) / 10, 4, derivs = 2),
                   coefficients = unname(coef(rq(response ~ z, 0.75, weights = weights))))
jsonlite::write_json(list(x = x, y = y, weights = weights, plain = plain, functional = functional), "quantreg.json",
                     digits = 12, auto_unbox = TRUE)
