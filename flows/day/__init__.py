"""Planning, replanning, closing and forecasting a day: tables in, a plan out, and no file or network."""
