"""One family's posterior: in closed form, by quadrature or from draws."""
