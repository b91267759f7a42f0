# Writes answers.json: fits from R for a small data set. Run it in this folder with Rscript.
set.seed(1)
n <- 120
x1 <- round(rnorm(n), 3); x2 <- round(runif(n, 0, 4), 3)
y <- list(
  gaussian = round(1 + x1 - 0.5 * x2 + rnorm(n) * (1 + x2 / 4), 3),
  binomial = rbinom(n, 1, plogis(1 + x1 - 0.5 * x2)),
  poisson = rpois(n, exp(0.5 + 0.3 * x1 + 0.2 * x2)),
  gamma = round(rgamma(n, 3, 3 / exp(0.5 + 0.3 * x1)), 4),
  decay = round(5 * exp(-0.7 * x2) + rnorm(n, sd = 0.3), 3)
)
families <- list(gaussian = gaussian(), binomial = binomial(), poisson = poisson(), gamma = Gamma("log"))
fits <- lapply(setNames(nm = names(families)), function(name) {
  fit <- glm(y[[name]] ~ x1 + x2, family = families[[name]], control = list(epsilon = 1e-15, maxit = 100))
  bread <- summary(fit)$cov.unscaled
  scores <- model.matrix(fit) * residuals(fit, "working") * weights(fit, "working")
  list(
    coefficients = unname(coef(fit)),
    sandwich = unname(bread %*% crossprod(scores) %*% bread),
    scale = switch(name, gaussian = sqrt(mean(residuals(fit)^2)), gamma = MASS::gamma.shape(fit, 50, 1e-12)$alpha, 0)
  )
})
decay <- nls(decay ~ a * exp(-b * x2), c(y, list(x2 = x2)), start = list(a = 1, b = 0.1), control = list(tol = 1e-8))
answers <- list(
  x = cbind(x1, x2), y = y, fits = fits,
  decay = list(coefficients = unname(coef(decay)), errors = unname(sqrt(diag(vcov(decay)))))
)
jsonlite::write_json(answers, "answers.json", digits = 12, auto_unbox = TRUE)
