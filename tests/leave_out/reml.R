# Writes reml.json: mixed models fitted by nlme, with fewer and with more markers than subjects. Run it in this folder.
library(nlme)
set.seed(1)
case <- function(n, m) {
  markers <- sapply(runif(m, 0.2, 0.5), function(f) rbinom(n, 2, f))
  z <- scale(markers) * sqrt(n / (n - 1) / m)
  age <- round(rnorm(n, 50, 10))
  y <- round(drop(age / 10 + z %*% rnorm(m) + rnorm(n)), 3)
  data <- data.frame(y, age, all = factor(1))
  data$z <- z
  control <- lmeControl(allow.n.lt.q = TRUE, msTol = 1e-14, tolerance = 1e-12, niterEM = 500)
  fit <- lme(y ~ age, random = list(all = pdIdent(~ z - 1)), data = data, control = control)
  list(markers = apply(markers, 1, paste, collapse = ""), age = age, y = y, fixed = unname(fixef(fit)),
       genetic = getVarCov(fit)[1, 1], noise = fit$sigma^2, blup = drop(z %*% unlist(ranef(fit))))
}
writeLines(jsonlite::toJSON(list(case(60, 20), case(50, 60)), digits = 9, auto_unbox = TRUE), "reml.json")
