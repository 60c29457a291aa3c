"""The sense of each word that headers and labels are made of. No whole header is listed.

A word need not be listed in every form: `words.py` also knows a word by its beginning (SURV), by
its consonants (RGLT), in the plural or the feminine, and inside a longer one (DTNAIS).
"""

WORDS = {
    # What a cell is
    "date": "date dt dat dte",
    "number": "n no nu num numero nr nro number id identifiant identifier ident ref reference "
    "cle key",
    "code": "code cd cod co lib libelle label lb top flag indicateur ind is",
    "amount": "montant mt mnt mtt amount amt somme sum valeur value cout cost euro eur",
    "thousand": "k keur keuro millier",
    "cent": "centime cts cent",
    "count": "nb nbr nbre nombre count qte quantite",
    "rate": "taux tx pct pourcentage percent coef coefficient indice",
    "total": "total tot totaux cumul cum cumule cumulative ytd todate global",
    # Time
    "day": "jour j jr jrs journalier journaliere journ jj quotidien day daily",
    "week": "semaine hebdo hebdomadaire week weekly",
    "month": "mois mensuel mensuelle mens mensualite month monthly mth",
    "quarter": "trimestre trimestriel trimestrielle trim quarter quarterly qtr",
    "half-year": "semestre semestriel semestrielle",
    "year": "an annee annuel annuelle ann annu annualise year yearly annual annualised annualized",
    "financial-year": "exercice exo exer millesime",
    "start": "debut deb dbt start begin from depuis since effet eff effective premier first mise "
    "passage pass reconnaissance attribution jouissance classement commencement depart transition "
    "award",
    "entry": "entree entry ent",
    "end": "fin end to cessation cease extinction suppression",
    "until": "jusqu jusquau jusque until through thru",
    "exit": "sortie sort exit termination",
    "last": "dernier derniere dern der last latest",
    "period": "periode per period echeance",
    "periodicity": "periodicite frequence freq frequency fractionnement rythme basis",
    "duration": "duree dur duration length",
    "origin": "origine orig initial init origin original",
    "planned": "prevu previsionnel previsionnelle prev prescrit theorique planned expected",
    "limit": "limite terme max maximum maximale plafond epuisement expiration expiry expired "
    "echu atteinte exhausted legal",
    "as-of": "arrete inventaire invent extraction extract extracted vision photo snapshot asof "
    "asat valuation evaluation stock reporting",
    "observation": "observation obs",
    # Events
    "birth": "naissance naiss nais nai nss ne birth born dob ddn",
    "onset": "survenance surv onset occur occurrence occurred incurred loss generateur evenement",
    "leave": "arret arr absence abs leave sick",
    "worked": "travaille worked djt",
    "work": "travail trav activite work job",
    "return": "reprise rep repris retour return returned comeback back rtw guerison gueri gue "
    "retablissement retabli recovery recovered apte",
    "relapse": "rechute relapse prolongation",
    "death": "deces dc dcd dec decede death dead died deceased",
    "retirement": "retraite ret retr retirement retired vieillesse",
    "report": "declaration decl declare dcl reported report reception recu notified connaissance "
    "dsn paie payroll",
    "admin": "maj update updated modification modif saisie creation created ouverture comptable "
    "compta accounting emission traitement edition enregistrement validation gestionnaire "
    "index visite controle expertise consolidation mode iban rang subrogation reassurance cede "
    "ceded miseajour",
    "change": "changement chgt chg change revision",
    # Claims
    "claim": "sinistre sin sini claim clm",
    "file": "dossier dos doss case file",
    "person": "assure ass adherent adh salarie participant individu personne pers beneficiaire "
    "benef agent employe membre insured employee person member claimant",
    "staff-number": "matricule mat matr nir nni insee ssn",
    "name": "nom prenom patronyme name surname firstname lastname mail email adresse telephone",
    "firm": "entreprise societe employeur souscripteur etablissement siret siren employer company "
    "site courtier delegataire assureur client",
    "staff": "cadre college csp etam ouvrier fonctionnaire titulaire cdi cdd embauche hire "
    "anciennete effectif civil familiale sexe sex gender",
    "contract": "contrat ctr ctrt contr police contract policy adhesion affiliation produit",
    "cover": "garantie gar garanti risque rsq cover coverage risk guaranteed",
    "tranche": "tranche ta tb tc option optionnel niveau surcomplementaire supplement majoration "
    "volet composante layer",
    "age": "age",
    "deductible": "franchise franch fr carence deductible waiting elimination deferred",
    "delay": "delai",
    # States
    "incapacity": "incapacite incapable incap inc itt it incapacity temporaire temporary "
    "std shortterm maintien mensualisation",
    "allowance": "ij ijc allowance",
    "invalidity": "invalidite invalide inval inv invalidity ipp ipt permanente permanent ltd "
    "longterm",
    "disability": "disability disabled",
    "category": "categorie cat categ category",
    "pension": "rente rte pension rentier arrerage annuity ri",
    "sickness": "maladie mal accident acc at mp atmp avp trajet hospitalisation hosp ald cmo "
    "cld cgm citis sickness illness injury",
    "maternity": "maternite maternity grossesse",
    "part-time": "therapeutique mitemps tpt partiel partielle",
    "holiday": "conge cp rtt paternite adoption parental formation greve sabbatique injustifiee "
    "ferie chomage recuperation teletravail holiday vacation paternity training unpaid",
    "other-cover": "obseques education conjoint orphelin capital sante dependance frais "
    "exoneration viagere veuvage enfant funeral spouse",
    # Outcomes
    "reason": "motif mot mtf cause raison reason issue outcome",
    "status": "statut stat status etat state situation sit position",
    "kind": "type typ nature nat kind rubrique ligne mouvement mvt operation sens decision poste",
    "open": "cours encours ouvert ouv open opened ongoing active actif service censored censure "
    "progress rouvert reouvert reopened suspendu instruction inpayment",
    "pending": "attente pending",
    "closed": "clos cloture clot clo closed close closure closing ferme termine solde eteint "
    "terminated ended ceased inactif settled event",
    "rights": "droit fdd fd",
    "other": "autre other divers demission licenciement resiliation resilie radiation radie "
    "rupture transfert inaptitude",
    "reversal": "annulation annul extourne contrepassation cancellation reversal",
    "cancelled": "annule cancelled refus refuse rejet rejete sanssuite declined rejected denied "
    "void",
    "accepted": "accepte accorde valide accepted approved normal",
    "not": "non not hors sans",
    # Amounts
    "benefit": "prestation pres prest presta indemnisation indem indemn indemnite indemnise "
    "benefit priseencharge pec allocation",
    "pay": "paye paiement pmt reglement regle reg regl rgl verse versement vers servi paid "
    "payment pay decompte",
    "gross": "brut gross complementaire compl comp prevoyance",
    "net": "net nette",
    "base": "base",
    "unit": "unitaire unit unite",
    "current": "revalorise actuel actuelle courant courante current",
    "revaluation": "revalorisation revalo reval revaluation indexation",
    "adjustment": "regularisation regul rappel complement adjustment",
    "potential": "potentiel potentielle pot estime future potential",
    "deduction": "csg crds casa retenue indu trop prelevement cotisation impot charge tax",
    "salary": "salaire sal remuneration salary wage earnings sab",
    "social": "ss secu securite cpam ijss ro statutory",
    "reserve": "provision prov pm pmath psap reserve mathematique",
    "share": "quotepart qp coassurance share",
}
# Small words, which say nothing. DU and AU say "from" and "to" where they end a header.
SMALL = frozenset(
    "a au aux d de des du e en et l la le les of on the par pour sur suite in er ere eme".split()
)
LAST_WORDS = {"du": "start", "au": "end"}
# The numbers of the payroll declaration's fields (DSN, blocks 30 and 60), as words.
DSN_FIELDS = {
    "30.001": "nir",
    "30.002": "nom",
    "30.004": "prenom",
    "30.006": "date naissance",
    "30.019": "matricule",
    "60.001": "motif arret",
    "60.002": "dernier jour travaille",
    "60.003": "date fin previsionnelle",
    "60.005": "date gestionnaire",
    "60.006": "date gestionnaire",
    "60.010": "date reprise",
}
# Its codes for the reason of an absence, as words.
DSN_REASONS = {2: "maternite", 3: "paternite", 7: "maternite", 9: "adoption", 99: "annulation"}
YES = frozenset("1 o oui y yes true vrai x".split())
NO = frozenset("0 n non no false faux".split())
