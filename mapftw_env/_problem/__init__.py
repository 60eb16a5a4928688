"""The problem itself: instances, satisfaction, plans, episodes and the plan checker."""
