# Writes survival.json: survreg's fits, and optim's for what survreg lacks. Run it in this folder.
library(survival)
set.seed(3)
n <- 200
life <- rweibull(n, 1.7, 900)
stop <- runif(n, 100, 1200)
d <- data.frame(age = ceiling(pmin(life, stop)), failed = as.integer(life <= stop), weight = sample(3, n, TRUE))
d$entry <- floor(d$age * runif(n, 0, 0.6)) * rbinom(n, 1, 0.7)
fit <- survreg(Surv(age, failed) ~ 1, d, weights = weight, control = survreg.control(rel.tolerance = 1e-13))
shape <- 1 / fit$scale
scale <- exp(unname(coef(fit)))
median <- predict(fit, d[1, ], type = "uquantile", p = 0.5)
weibull <- list(coefficients = c(shape, scale), standardErrors = c(shape, scale) * sqrt(diag(vcov(fit)))[2:1],
                logLikelihood = fit$loglik[2], median = exp(unname(median)), mean = scale * gamma(1 + 1 / shape))
counts <- glm(failed ~ offset(log(age - entry)), poisson, d, control = list(epsilon = 1e-14))
rate <- exp(unname(coef(counts)))

maximise <- function(logLikelihood, start) {
  control <- list(fnscale = -1, reltol = 1e-15, maxit = 5000, ndeps = rep(1e-4, length(start)))
  best <- optim(optim(log(start), function(p) logLikelihood(exp(p)), control = control)$par,
                function(p) logLikelihood(exp(p)), method = "BFGS", hessian = TRUE, control = control)
  list(coefficients = exp(best$par), logLikelihood = best$value,
       standardErrors = exp(best$par) * sqrt(diag(solve(-best$hessian))))
}
total <- function(d, density, survival) {
  sum(ifelse(d$failed == 1, log(density(d$age)), log(survival(d$age))) - log(survival(d$entry)))
}
truncated <- maximise(function(p) total(d, function(t) dweibull(t, p[1], p[2]),
                                        function(t) pweibull(t, p[1], p[2], FALSE)), c(1, 1000))

m <- 500
life <- pmin(ifelse(runif(m) < 0.2, rweibull(m, 1.5, 40), Inf), rweibull(m, 4, 900))
fleet <- data.frame(entry = floor(runif(m, 0, 10)), stop = runif(m, 300, 1400), life)
fleet <- with(fleet[life > fleet$entry, ], data.frame(age = ceiling(pmin(life, stop)), failed = +(life <= stop), entry))
glfpSurvival <- function(t, p) (1 - p[5] * pweibull(t, p[1], p[2])) * pweibull(t, p[3], p[4], FALSE)
glfpDensity <- function(t, p) p[5] * dweibull(t, p[1], p[2]) * pweibull(t, p[3], p[4], FALSE) +
  (1 - p[5] * pweibull(t, p[1], p[2])) * dweibull(t, p[3], p[4])
glfp <- function(p) total(fleet, function(t) glfpDensity(t, p), function(t) glfpSurvival(t, p))
free <- maximise(glfp, c(1.5, 40, 4, 900, 0.2))
free$mean <- integrate(glfpSurvival, 0, 5000, p = free$coefficients, rel.tol = 1e-10)$value
jsonlite::write_json(list(
  data = as.list(d), weibull = weibull, truncated = truncated, fleet = as.list(fleet), free = free,
  exponential = list(rate = rate, standardError = rate * sqrt(vcov(counts)[1])),
  fixed = maximise(function(p) glfp(c(p, 0.2)), c(1.5, 40, 4, 900))), "survival.json", digits = 12, auto_unbox = TRUE)
