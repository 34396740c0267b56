# Usage: Rscript lme4.R PEOPLE.csv ANSWERS.csv. Prints each run's processor and elapsed seconds.
suppressMessages(library(lme4))
paths <- commandArgs(trailingOnly = TRUE)
people <- read.csv(paths[1])
people$area <- factor(people$area)
quick <- lmerControl(calc.derivs = FALSE, check.rankX = "ignore", check.scaleX = "ignore")
for (run in 1:3) {
  took <- system.time({
    fit <- lmer(y ~ a + b + c + (1 | area), people, REML = TRUE, control = quick)
    effects <- ranef(fit, condVar = FALSE)$area[[1]]
  })
  cat(took[["user.self"]] + took[["sys.self"]], took[["elapsed"]], "\n")
}
answers <- c(fixef(fit), as.data.frame(VarCorr(fit))$vcov, effects)
writeLines(sprintf("%.15g", answers), paths[2])
