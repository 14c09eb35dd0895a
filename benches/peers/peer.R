# Reads lines of "job value value ...", and answers each with "seconds log-likelihood". Every job ends
# with standard errors.
suppressMessages(library(sn))

lagged <- function(y) { e <- embed(y, 3); list(y = e[, 1], x = cbind(1, e[, 2:3])) }

by_selm <- function(family) function(y) {
  d <- lagged(y)
  selm.fit(d$x, d$y, family = family, w = rep(1, length(d$y)), fixed.param = list(), selm.control = list())$logL
}

by_optim <- function(start, ln_pdf) function(y) {
  d <- lagged(y)
  loss <- function(p) { value <- -sum(ln_pdf(d, p)); if (is.finite(value)) value else 1e10 }
  fit <- optim(start(d, lm.fit(d$x, d$y)), loss, method = "BFGS", hessian = TRUE, control = list(maxit = 500))
  try(solve(fit$hessian), silent = TRUE)
  -fit$value
}

# Least squares, with the coefficients lowered until every residual is positive.
positive <- function(moments, density) by_optim(
  function(d, ls) {
    ar <- ls$coefficients[2:3]
    while (min(d$y - d$x[, 2:3] %*% ar) <= 0) ar <- ar - 0.01
    r <- drop(d$y - d$x[, 2:3] %*% ar)
    c(ar, log(moments(mean(r), sd(r))))
  },
  function(d, p) density(d$y - d$x[, 2:3] %*% p[1:2], shape = exp(p[3]), scale = exp(p[4]), log = TRUE))

jobs <- list(
  skew_normal = by_selm("SN"),
  skew_t = by_selm("ST"),
  skew_generalized_normal = by_optim(
    function(d, ls) c(ls$coefficients, log(sd(ls$residuals)), log(2), sign(mean(ls$residuals^3))),
    function(d, p) {
      z <- (d$y - d$x %*% p[1:3]) / exp(p[4])
      p[5] - p[4] - lgamma(exp(-p[5])) - abs(z)^exp(p[5]) + pnorm(sqrt(2) * p[6] * z, log.p = TRUE)
    }),
  gamma = positive(function(m, s) c((m / s)^2, s^2 / m), dgamma),
  weibull = positive(function(m, s) c((m / s)^1.086, m / gamma(1 + (s / m)^1.086)), dweibull),
  airline = function(y) arima(y, c(0, 1, 1), list(order = c(0, 1, 1), period = 12), method = "ML")$loglik,
  arma = function(y) -(length(y) - 1) / 2 * (log(2 * pi * arima(y, c(1, 0, 1), method = "CSS")$sigma2) + 1))

input <- file("stdin", "r")
cat(sprintf("R %s, sn %s\n", getRversion(), packageVersion("sn"))); flush(stdout())
while (length(line <- readLines(input, 1))) {
  words <- strsplit(line, " ")[[1]]
  y <- as.numeric(words[-1])
  best <- Inf; spent <- 0; runs <- 0
  # The first run of a short job may include R's compiler. Some jobs print.
  sink(nullfile())
  while (spent < 0.25 || (runs < 3 && spent < 2)) {
    runs <- runs + 1
    began <- Sys.time()
    value <- tryCatch(suppressWarnings(jobs[[words[1]]](y)), error = function(e) NaN)
    taken <- as.numeric(Sys.time() - began, units = "secs")
    best <- min(best, taken); spent <- spent + taken
  }
  sink()
  cat(sprintf("%.9f %.9f\n", if (is.nan(value)) NaN else best, value)); flush(stdout())
}
