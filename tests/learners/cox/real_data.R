# Stores the answers of survival and glmnet for survival_test.ts and tests/validation/survival_test.ts. Run it in this
# folder. The rows are from the survival package (Therneau; LGPL 2 or later): `lung` is the North Central Cancer
# Treatment Group's study of advanced lung cancer.
library(survival)
library(glmnet)
tight <- coxph.control(eps = 1e-12, toler.chol = 1e-13, iter.max = 50)
rows <- na.omit(lung[c("time", "status", "age", "sex", "ph.ecog", "inst")])
rows <- with(rows, data.frame(time, died = status - 1, age, sex, ecog = ph.ecog, inst))
n <- nrow(rows)
set.seed(1)
rows$w <- sample(c(0.5, 1, 1.5), n, TRUE)
rows$o <- round(rnorm(n, 0, 0.3), 2)
rows$fold <- sample(rep(1:2, n / 2)) + 2 * (seq_len(n) > n / 2)
rows$entry <- floor(rows$time * runif(n, 0, 0.6))

summarize <- function(fit) list(coefficients = unname(coef(fit)), errors = unname(sqrt(diag(vcov(fit)))))
patients <- data.frame(age = c(50, 72), sex = c(2, 1), ecog = c(0, 2), o = c(0.2, -0.1))
times <- c(3, 11, 100, 365, 700)
curves <- function(fit) lapply(1:2, function(i) {
  at <- summary(survfit(fit, patients[i, ], conf.type = "log-log"), times = times)
  list(estimate = at$surv, lower = at$lower, upper = at$upper)
})
with_curves <- function(fit) c(summarize(fit), list(curves = curves(fit), ratios = unname(summary(fit)$conf.int[, -2])))
fits <- list(
  plain = with_curves(coxph(Surv(time, died) ~ age + sex + ecog, rows, control = tight)),
  breslow = with_curves(coxph(Surv(time, died) ~ age + sex + ecog, rows, ties = "breslow", control = tight)),
  strata = with_curves(coxph(Surv(time, died) ~ age + ecog + strata(sex), rows, control = tight)),
  weights = with_curves(coxph(Surv(time, died) ~ age + sex + ecog, rows, weights = w, control = tight)),
  offset = with_curves(coxph(Surv(time, died) ~ age + sex + ecog + offset(o), rows, control = tight)),
  robust = with_curves(coxph(Surv(time, died) ~ age + sex + ecog, rows, robust = TRUE, control = tight)),
  clustered = with_curves(coxph(Surv(time, died) ~ age + sex + ecog, rows, cluster = inst, control = tight))
)

# A site whose two patients were both censored has no finite coefficient.
rows$site <- ifelse(seq_len(n) %in% which(rows$died == 0)[1:2], "rare", ifelse(rows$inst > 10, "high", "low"))
unbounded <- summarize(suppressWarnings(coxph(Surv(time, died) ~ sex + site, rows)))

# coxph overflows on this covariate, so the likelihood is maximised directly.
far <- c(5000, 7, 8, 5, 6, 2, 4, 1, 3)
log_sum <- function(eta) max(eta) + log(sum(exp(eta - max(eta))))
outlier <- optimize(function(b) sum(sapply(1:9, function(i) log_sum(b * far[i:9]) - b * far[i])), c(0, 5), tol = 1e-10)$minimum

# cv.glmnet at a penalty of 0 and at one that leaves no slope. Its solver puts censored times after failures of the
# same day by adding 100 machine epsilons, which times of this size lose, so half a day is added here.
x <- as.matrix(rows[c("age", "sex", "ecog")])
ends <- Surv(rows$time + (1 - rows$died) / 2, rows$died)
deviance <- function(foldid, ...) {
  cv.glmnet(x, ends, family = "cox", foldid = foldid, lambda = c(100, 0), thresh = 1e-14, ...)$cvm
}
# cv.glmnet drops a fold that has no failure, so leave-one-out is summed here from its parts.
loo <- rowSums(sapply(seq_len(n), function(i) {
  beta <- as.matrix(coef(glmnet(x[-i, ], ends[-i], family = "cox", lambda = c(100, 0), thresh = 1e-14)))
  coxnet.deviance(x = x, y = ends, beta = beta) - coxnet.deviance(x = x[-i, ], y = ends[-i], beta = beta)
})) / sum(rows$died)
deviances <- list(folds = deviance(rows$fold), loo = loo, offset = deviance(rows$fold, offset = rows$o))

# Each fold's concordance, from a fit to the other folds. Whole months give many ties.
rows$months <- ceiling(rows$time / 30)
by_fold <- function(formula, scored, weights) sapply(1:4, function(k) {
  rows$v <- weights
  train <- rows[rows$fold != k, ]
  test <- rows[rows$fold == k, ]
  environment(formula) <- environment()
  slopes <- coef(coxph(formula, train, weights = v))
  test$score <- drop(as.matrix(test[names(slopes)]) %*% slopes)
  concordance(scored, test, weights = v, reverse = TRUE)$concordance
})
concordances <- list(
  plain = by_fold(Surv(months, died) ~ sex + ecog, Surv(months, died) ~ score, 1),
  weights = by_fold(Surv(months, died) ~ sex + ecog, Surv(months, died) ~ score, rows$w),
  strata = by_fold(Surv(months, died) ~ ecog + strata(sex), Surv(months, died) ~ score + strata(sex), 1),
  error = sqrt(concordance(Surv(months, died) ~ ecog + strata(sex), rows, reverse = TRUE)$var),
  entries = concordance(Surv(entry, time, died) ~ age, rows, weights = w, reverse = TRUE)$concordance
)

held_out <- function(dist) sapply(1:4, function(k) {
  fit <- survreg(Surv(time, died) ~ 1, rows[rows$fold != k, ], dist = dist, control = list(rel.tolerance = 1e-13))
  test <- rows[rows$fold == k, ]
  density <- dsurvreg(test$time, coef(fit), fit$scale, dist)
  -mean(log(ifelse(test$died == 1, density, 1 - psurvreg(test$time, coef(fit), fit$scale, dist))))
})
logLosses <- list(weibull = held_out("weibull"), exponential = held_out("exponential"))

jsonlite::write_json(
  list(rows = as.list(rows), patients = patients, times = times, fits = fits, unbounded = unbounded, outlier = outlier,
       deviances = deviances, concordances = concordances, logLosses = logLosses),
  "real_data.json", digits = 12, auto_unbox = TRUE, na = "null"
)
