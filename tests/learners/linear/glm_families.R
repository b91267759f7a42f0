# Writes glm_families.json: Rscript glm_families.R
# Insurance, quine, housing, cats and epil are from the R package MASS (Venables and Ripley; GPL-2 | GPL-3).
library(MASS)
tight <- glm.control(epsilon = 1e-13, maxit = 200)
# Text columns, whose first level in alphabetical order is the baseline on both sides.
plain <- function(table) data.frame(lapply(table, function(v) if (is.factor(v)) as.character(v) else v))
lettered <- function(v) letters[as.integer(v)]

insurance <- with(Insurance, data.frame(
  Claims, District = lettered(District), Group = as.integer(Group), Age = as.integer(Age), logHolders = log(Holders)
))
shares <- with(Insurance, data.frame(share = Claims / Holders, Age = as.integer(Age), Holders))
costs <- with(cats, data.frame(Hwt, Bwt, male = +(Sex == "M"), shift = sin(seq_along(Hwt)) / 50, w = 1 + seq_along(Hwt) %% 3))
costs$heavy <- +(costs$Hwt > 10)
seizures <- with(epil, data.frame(y, lbase, lage, treated = +(trt != "placebo"), subject))
homes <- plain(housing)
tables <- list(insurance = insurance, shares = shares, costs = costs, seizures = seizures, quine = plain(quine), homes = homes)

answer <- function(table, roles, options, model, cluster = NULL) {
  robust <- if (is.null(cluster)) sandwich::sandwich(model) else sandwich::vcovCL(model, cluster, type = "HC0", cadjust = FALSE)
  list(
    table = table, roles = roles, options = options, coefficients = unname(coef(model)),
    standardErrors = unname(sqrt(diag(vcov(model)))), robustErrors = unname(sqrt(diag(robust))),
    pValues = unname(coef(summary(model))[, 4]), fitted = unname(head(fitted(model), 3)),
    deviance = deviance(model), nullDeviance = model$null.deviance, aic = AIC(model), theta = model$theta
  )
}
claims <- Claims ~ District + Group + Age + offset(logHolders)
exposed <- list(target = "Claims", offset = "logHolders")
heart <- Hwt ~ Bwt + male + offset(shift)
weighed <- list(target = "Hwt", offset = "shift", weights = "w", exclude = I("heavy"))
heavy <- list(target = "heavy", offset = "shift", weights = "w", exclude = I("Hwt"))
days <- Days ~ Eth + Sex + Age + Lrn
fits <- y ~ lbase + lage + treated
bySubject <- list(target = "y", groups = "subject")
glms <- list(
  answer("insurance", exposed, list(family = "poisson"), glm(claims, poisson, insurance, control = tight)),
  answer("insurance", exposed, list(family = "quasi-poisson"), glm(claims, quasipoisson, insurance, control = tight)),
  answer(
    "insurance", c(exposed, exclude = list(I("District"))), list(family = "poisson", intercept = FALSE),
    glm(Claims ~ 0 + Group + Age + offset(logHolders), poisson, insurance, control = tight)
  ),
  answer(
    "shares", list(target = "share", weights = "Holders"), list(family = "binomial", proportions = TRUE),
    glm(share ~ Age, binomial, shares, Holders, control = tight)
  ),
  answer("costs", weighed, list(family = "gaussian"), glm(heart, gaussian, costs, w, control = tight)),
  answer("costs", weighed, list(family = "gamma"), glm(heart, Gamma("log"), costs, w, control = tight)),
  answer("costs", weighed, list(family = "gamma", link = "inverse"), glm(heart, Gamma, costs, w, control = tight)),
  answer(
    "costs", heavy, list(family = "binomial"),
    glm(heavy ~ Bwt + male + offset(shift), binomial, costs, w, control = tight)
  ),
  answer(
    "costs", heavy, list(family = "binomial", link = "probit"),
    glm(heavy ~ Bwt + male + offset(shift), binomial("probit"), costs, w, control = tight)
  ),
  answer("quine", list(target = "Days"), list(family = "quasi-poisson"), glm(days, quasipoisson, tables$quine, control = tight)),
  answer("quine", list(target = "Days"), list(family = "negative-binomial"), glm.nb(days, tables$quine, control = tight)),
  answer(
    "insurance", c(exposed, features = list(I("Group"))), list(family = "negative-binomial"),
    glm.nb(Claims ~ Group + offset(logHolders), insurance, control = tight)
  ),
  answer("seizures", bySubject, list(family = "poisson"), glm(fits, poisson, seizures, control = tight), seizures$subject),
  answer("seizures", bySubject, list(family = "negative-binomial"), glm.nb(fits, seizures, control = tight), seizures$subject)
)

satisfaction <- nnet::multinom(Sat ~ Infl + Type + Cont, homes, Freq, Hess = TRUE, reltol = 1e-16, maxit = 1000, trace = FALSE)
# sandwich has no method for multinom, so its scores are written out.
chances <- fitted(satisfaction)
residuals <- (outer(homes$Sat, colnames(chances), "==") - chances) * homes$Freq
scores <- do.call(cbind, lapply(2:3, function(k) residuals[, k] * model.matrix(~ Infl + Type + Cont, homes)))
bread <- vcov(satisfaction)
multinomial <- list(
  classes = colnames(chances), coefficients = c(t(coef(satisfaction))), standardErrors = unname(sqrt(diag(bread))),
  robustErrors = unname(sqrt(diag(bread %*% crossprod(scores) %*% bread))), chances = unname(chances[c(1, 40), ]),
  deviance = deviance(satisfaction), aic = AIC(satisfaction),
  nullDeviance = deviance(nnet::multinom(Sat ~ 1, homes, Freq, reltol = 1e-16, trace = FALSE))
)

seizures$shift <- cos(seq_len(nrow(seizures))) / 2
exchangeable <- geepack::geeglm(
  y ~ lbase + lage + treated + offset(shift), poisson, seizures, id = subject, corstr = "exchangeable",
  control = geepack::geese.control(epsilon = 1e-12, maxit = 100)
)
jsonlite::write_json(
  list(
    tables = lapply(tables, as.list), glms = glms, multinomial = multinomial,
    gee = list(coefficients = unname(coef(exchangeable)), standardErrors = coef(summary(exchangeable))[, 2])
  ),
  "glm_families.json", digits = I(11), auto_unbox = TRUE, null = "null", na = "null"
)
