"""Fit a smoothed table on a portfolio, draw it beside BCAC 2010, and export it."""

import matplotlib.pyplot as plt

from survlaws import SpellBuilder, load_reference, simulate_claims
from survlaws.estimators import KaplanMeierLaw, WhittakerHendersonSmoother

bcac = load_reference("bcac2010").incapacity
# Simulated claims with exit rates 15% under BCAC 2010. For your own: read_claims("claims.xlsx").
claims = simulate_claims(bcac.with_margin(0.15), 100_000, ages=(25, 55), seed=1)

spells = SpellBuilder(window=("2019-01-01", "2023-12-31")).fit_transform(claims)
model = WhittakerHendersonSmoother(KaplanMeierLaw()).fit(spells)
print(model.table_)
model.table_.export("experience.xlsx")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
left.plot(model.crude_.survivors.loc[45], "o", color="grey", markersize=3, label="Crude")
left.plot(bcac.survivors.loc[45], color="darkorange", label="BCAC 2010, age 45")
model.table_.plot(ages=[45], ax=left).set_title("Simulated claims: survivors", loc="left")
model.table_.plot("heatmap", ax=right).set_title("Smoothed exit rates", loc="left")
figure.savefig("experience.png", dpi=110)
