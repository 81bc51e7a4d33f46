"""CVM's register of funds, classes and subclasses."""
