# Usage: Rscript survey.R PEOPLE.csv ANSWERS.csv. Prints each run's processor and elapsed seconds.
suppressMessages(library(survey))
paths <- commandArgs(trailingOnly = TRUE)
people <- read.csv(paths[1])
is_replicate <- grepl("^w[0-9]+$", names(people))
replicates <- as.matrix(people[is_replicate])
people <- people[!is_replicate]
for (run in 1:3) {
  took <- system.time({
    design <- if (any(is_replicate)) {
      svrepdesign(data = people, weights = ~weight, repweights = replicates,
                  type = "successive-difference", mse = TRUE)
    } else {
      svydesign(~cluster, strata = ~stratum, weights = ~weight, data = people)
    }
    means <- svyby(~y, ~area, design, svymean)
  })
  cat(took[["user.self"]] + took[["sys.self"]], took[["elapsed"]], "\n")
}
writeLines(sprintf("%.15g", SE(means)), paths[2])
