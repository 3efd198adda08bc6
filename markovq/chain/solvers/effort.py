class Effort:
    def __init__(self, kind):
        pass

    def spend(self, *a, **k):
        pass

    def spend_in_pairs(self, *a, **k):
        pass
