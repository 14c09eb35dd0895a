# Writes filter.json: R's exact fits, forecasts and smoothed gaps, for comparison with normal noise.
#
#     Rscript tests/data/filter.R > tests/data/filter.json
numbers <- function(x) paste0("[", paste(sprintf("%.10g", x), collapse = ", "), "]")
entry <- function(name, y, gaps, order, seasonal = c(0, 0, 0), x = NULL, future = NULL) {
  y[gaps] <- NA
  fit <- arima(y, order, seasonal, xreg = x, method = "ML", SSinit = "Rossignol2011", kappa = 1e8,
               optim.control = list(reltol = 1e-14, maxit = 1000))
  forecast <- predict(fit, 6, newxreg = future)
  own <- coef(fit)
  level <- rep(if ("intercept" %in% names(own)) own[["intercept"]] else 0, length(y))
  if (!is.null(x)) level <- level + own[["x"]] * x
  # The gaps given the rest, from the dense precision matrix of the differenced series.
  d <- length(fit$model$Delta)
  n <- length(y) - d
  differences <- t(sapply(1:n, function(t) c(rep(0, t - 1), -rev(fit$model$Delta), 1, rep(0, n - t))))
  variance <- fit$sigma2 * sum(c(1, ARMAtoMA(fit$model$phi, fit$model$theta, 5000))^2)
  covariance <- variance * toeplitz(ARMAacf(fit$model$phi, fit$model$theta, n - 1))
  precision <- t(differences) %*% solve(covariance, differences)
  doubt <- if (length(gaps)) solve(precision[gaps, gaps]) else matrix(0, 0, 0)
  smoothed <- level[gaps] - doubt %*% precision[gaps, ] %*% replace(as.numeric(y) - level, gaps, 0)
  sprintf(paste0('"%s": {"gaps": %s, "coefficients": %s, "errors": %s, "variance": %.10g, "log_likelihood": %.10g, ',
                 '"forecast": %s, "forecast_error": %s, "smoothed": %s, "smoothed_error": %s, "last_residuals": %s}'),
          name, numbers(gaps - 1), numbers(own), numbers(sqrt(diag(fit$var.coef))), fit$sigma2, fit$loglik,
          numbers(forecast$pred), numbers(forecast$se), numbers(smoothed), numbers(sqrt(diag(doubt))),
          numbers(tail(na.omit(as.numeric(residuals(fit))), 8) / sqrt(fit$sigma2)))
}
air <- log(AirPassengers)
entries <- c(
  entry("airline", air, integer(), c(0, 1, 1), c(0, 1, 1)),
  entry("airline with gaps", air, c(30, 31, 42, 77, 100:104, 131, 140, 143), c(0, 1, 1), c(0, 1, 1)),
  entry("huron", LakeHuron - 570, c(1, 3, 40:44, 95, 97), c(2, 0, 0), x = 1875:1972 - 1920, future = 1973:1978 - 1920),
  entry("lynx", log(lynx), seq(2, 113, 3), c(2, 0, 0)))
cat('{\n"about": "', R.version.string, '",\n', paste(entries, collapse = ",\n"), "\n}\n", sep = "")
