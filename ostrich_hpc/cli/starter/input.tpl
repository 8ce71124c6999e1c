base {{base}}
rise {{rise}}
rate {{rate}}
