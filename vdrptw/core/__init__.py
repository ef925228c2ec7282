"""The problem itself: values, the evaluator and the arc tables. Imports nothing else of ours."""
