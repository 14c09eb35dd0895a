# Writes arima.json: R's conditional least squares fits, for comparison with normal noise.
#
#     Rscript tests/data/arima.R > tests/data/arima.json
numbers <- function(x) paste0("[", paste(sprintf("%.10g", x), collapse = ", "), "]")
entry <- function(name, fit, forecast, more = "") {
  sprintf('"%s": {"coefficients": %s, "variance": %.10g, "forecast": %s, "forecast_error": %s%s}',
          name, numbers(coef(fit)), fit$sigma2, numbers(forecast$pred), numbers(forecast$se), more)
}
tight <- list(reltol = 1e-14, maxit = 1000)
airline <- arima(log(AirPassengers), c(0, 1, 1), c(0, 1, 1), method = "CSS", optim.control = tight)
huron <- arima(LakeHuron - 570, c(2, 0, 0), xreg = time(LakeHuron) - 1920, method = "CSS", optim.control = tight)
# The airline forecast by the conditional recursion itself, from R's own residuals.
y <- as.numeric(log(AirPassengers))
e <- c(residuals(airline), rep(0, 24))
ma <- coef(airline)
for (t in 145:168) {
  y[t] <- y[t - 1] + y[t - 12] - y[t - 13] + ma[1] * e[t - 1] + ma[2] * e[t - 12] + prod(ma) * e[t - 13]
}
conditional <- paste0(', "conditional_forecast": ', numbers(y[145:168]))
cat("{\n", sprintf('"about": "%s"', R.version.string), ",\n",
    entry("airline", airline, predict(airline, 24), conditional), ",\n",
    entry("huron", huron, predict(huron, 8, newxreg = 1973:1980 - 1920)), "\n}\n", sep = "")
