"""Running models: the one evaluator, its workers, its run store and external solvers."""
