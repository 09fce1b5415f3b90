"""The experiments of Nataraj, Ruiz-Baier and Yousuf, and a report on them."""
