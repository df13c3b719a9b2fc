"""The features that training and the service share."""
