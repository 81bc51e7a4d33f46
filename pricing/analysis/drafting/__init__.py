"""The working that goes into a draft policy: samples, candidates and fits."""
