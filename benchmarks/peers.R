# Usage: Rscript peers.R SPELLS.csv km|cox. Prints seconds, peak MB, then the answer.
suppressMessages(library(survival))
arguments <- commandArgs(trailingOnly = TRUE)
spells <- read.csv(arguments[1])
job <- list(
  km = function() {
    fit <- survfit(Surv(start, stop, event) ~ age, spells)
    summary(fit, times = 365, extend = TRUE)$surv
  },
  cox = function() coef(coxph(Surv(start, stop, event) ~ age + male + accident + pregnancy, spells))
)[[arguments[2]]]
before <- sum(gc(reset = TRUE)[, 2])
seconds <- system.time(answer <- job())[["elapsed"]]
peak <- sum(gc()[, 6]) - before
seconds <- min(seconds, system.time(job())[["elapsed"]])
cat(format(c(seconds, peak, answer), digits = 15))
