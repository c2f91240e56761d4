"""A stock's data as arrays: values at age, yearly series and raw observations."""
