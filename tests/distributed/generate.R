# Stores R's answers for the pooled rows. Run it in this folder.
set.seed(2)
n <- 90
rows <- data.frame(x = round(rnorm(n), 2), z = round(runif(n, 0, 3), 2), kind = sort(sample(c("a", "b", "c"), n, TRUE)),
                   w = sample(1:3, n, TRUE), cluster = rep(1:30, each = 3))
eta <- 0.3 + 0.6 * rows$x - 0.3 * rows$z + 0.5 * (rows$kind == "b")
targets <- list(gaussian = round(eta + rnorm(n), 2), binomial = rbinom(n, 1, plogis(eta)), poisson = rpois(n, exp(eta)),
                gamma = round(rgamma(n, 3, 3 / exp(eta)), 3))
families <- list(gaussian = gaussian(), binomial = binomial(), poisson = poisson(), gamma = Gamma("log"))
fits <- lapply(setNames(nm = names(families)), function(name) {
  fit <- glm(targets[[name]] ~ x + z + kind, families[[name]], rows, weights = w, epsilon = 1e-15, maxit = 200)
  fit <- update(fit, start = coef(fit))
  scores <- model.matrix(fit) * residuals(fit, "working") * weights(fit, "working")
  bread <- summary(fit)$cov.unscaled
  sandwich <- function(parts) unname(sqrt(diag(bread %*% crossprod(parts) %*% bread)))
  list(y = targets[[name]], coefficients = unname(coef(fit)), errors = unname(sqrt(diag(vcov(fit)))),
       robust = sandwich(scores), clustered = sandwich(rowsum(scores, rows$cluster)))
})
jsonlite::write_json(list(rows = as.list(rows), fits = fits), "glm.json", digits = 13)
