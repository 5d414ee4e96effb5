"""The paper's estimators, one to a file, behind the interface in `estimator`."""
