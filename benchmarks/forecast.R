# Usage: Rscript forecast.R FOLDER. Fits mgcv's bam on train.csv, writes the rates of test.csv, and
# prints the seconds of the fit alone. The model is specified by hand for the real portfolio.
suppressMessages(library(mgcv))
folder <- commandArgs(trailingOnly = TRUE)[1]
cells <- lapply(c("train", "test"), function(name) read.csv(file.path(folder, paste0(name, ".csv"))))
known <- lapply(do.call(rbind, cells)[c("UWType", "JobType")], function(x) sort(unique(x)))
cells <- lapply(cells, function(own) transform(own,
  root = sqrt(month), opening = 1 * (month == 0), closing = 1 * (month == 35),
  man = 1 * (Gender == "M"), hurt = 1 * as.logical(JobStopType),
  eve = 1 * (attained == 719), birthday = 1 * (attained == 720),
  policy = factor(UWType, known$UWType), job = factor(JobType, known$JobType)))
terms <- exits / size ~ opening + closing + eve + birthday + te(age, root, k = c(10, 14)) +
  te(age, root, by = man, k = c(8, 10)) + te(age, root, by = hurt, k = c(6, 8)) +
  s(root, policy, bs = "fs", k = 6) + s(root, job, bs = "fs", k = 5)
seconds <- system.time(
  fit <- bam(terms, binomial, cells[[1]], weights = size, discrete = TRUE, drop.unused.levels = FALSE)
)[["elapsed"]]
writeLines(format(predict(fit, cells[[2]], type = "response"), digits = 12), file.path(folder, "rates.txt"))
cat(seconds)
