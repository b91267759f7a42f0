# Writes true_risks.json: leave-one-out by refitting glmnet 569 times. Run from this folder: Rscript true_risks.R
suppressMessages(library(glmnet))
glmnet.control(fdev = 0, devmax = 1, epsnr = 1e-10, mxitnr = 500)
tumours <- read.csv("../../../data/breast_cancer.csv")
y <- as.integer(factor(tumours$diagnosis)) - 1
n <- length(y)
x <- scale(as.matrix(tumours[names(tumours) != "diagnosis"])) * sqrt(n / (n - 1))

# glmnet's penalty is per row, and that of glm is not.
risks <- function(alpha, lambda) {
  eta <- vapply(seq_len(n), function(i) {
    fit <- glmnet(
      x[-i, ], y[-i], "binomial", alpha = alpha, lambda = lambda * c(100, 10, 1), standardize = FALSE,
      thresh = 1e-11, maxit = 1e7
    )
    predict(fit, x[i, , drop = FALSE])[3]
  }, 0)
  list(logLoss = mean(-plogis((2 * y - 1) * eta, log.p = TRUE)), errorRate = mean((eta > 0) != y))
}
answers <- list(
  list(learner = "glm", lambda = 1, risks = risks(0, 1 / (n - 1))),
  list(learner = "glm", lambda = 0.01, risks = risks(0, 0.01 / (n - 1))),
  list(learner = "lasso", lambda = 0.3 / n, risks = risks(1, 0.3 / n))
)
writeLines(jsonlite::toJSON(answers, auto_unbox = TRUE, digits = 10), "true_risks.json")
