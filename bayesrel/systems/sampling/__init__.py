"""The sampling routes that static and ageing systems share."""
