"""What a person reads about a model: the back-test report and the model card."""

from dayahead.charts import Pages

PAGES = Pages(__name__)
