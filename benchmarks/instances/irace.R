# Runs irace for run.py, which answers each line "run INSTANCE NAME=VALUE ..." with a cost.
# The arguments are the budget, the seed, the test, the default's values and the instances.
library(irace)
arguments <- commandArgs(trailingOnly = TRUE)
costs <- file("stdin", open = "r")

parameters <- readParameters(digits = 10, text = '
rho                    "" r,log (0.0001, 100)
sigma                  "" r,log (0.00000001, 1)
alpha                  "" r     (0.5, 1.95)
scaling                "" i     (0, 15)
rho_is_vec             "" c     (0, 1)
adaptive_rho           "" c     (0, 1)
adaptive_rho_interval  "" i,log (2, 200)  | adaptive_rho == "1"
adaptive_rho_tolerance "" r,log (1.1, 50) | adaptive_rho == "1"
')

say <- function(word, instance, configuration) {
  values <- unlist(configuration[parameters$names])
  values <- values[!is.na(values)]
  cat(word, instance, paste0(names(values), "=", values), "\n")
  flush(stdout())
}

default <- paste(paste(parameters$names, collapse = " "), arguments[4], sep = "\n")
elites <- irace(defaultScenario(list(
  parameters = parameters,
  initConfigurations = readConfigurationsFile(text = default, parameters = parameters),
  instances = arguments[-(1:4)],
  maxExperiments = as.integer(arguments[1]),
  seed = as.integer(arguments[2]) + 1L,
  testType = arguments[3],
  deterministic = TRUE,
  logFile = "",
  quiet = TRUE,
  targetRunner = function(experiment, scenario) {
    say("run", experiment$instance, experiment$configuration)
    list(cost = as.numeric(readLines(costs, n = 1)))
  }
)))
say("best", 0, elites[1, ])
