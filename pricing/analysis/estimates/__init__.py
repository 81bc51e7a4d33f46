"""Why an estimate is what it is, from the fit and the inputs that its run stored."""
