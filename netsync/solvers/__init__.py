"""Centralized estimators, the certificate and the bounds."""
