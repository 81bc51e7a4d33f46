"""Layout 5.0, ANBIMA's profile of ISO 20022 semt.003.001.04, to and from the records of 4.01."""
