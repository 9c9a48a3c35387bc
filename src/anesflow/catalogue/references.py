"""The works that a methods text cites. A detail that could not be checked is left out."""

from dataclasses import dataclass

# As the last of the authors, it stands for the rest.
OTHERS = "others"


@dataclass(frozen=True)
class Reference:
    # Each as `Surname, initials`.
    authors: tuple[str, ...]
    year: int
    title: str
    venue: str = ""
    volume: str = ""
    pages: str = ""
    doi: str = ""
    # BibTeX's type of entry.
    kind: str = "article"


PATLATZOGLOU = Reference(
    ("Patlatzoglou, K.",),
    2022,
    "Deep learning for electrophysiological investigation and estimation of anesthetic-induced "
    "unconsciousness",
    "University of Kent",
    doi="10.22024/UniKent/01.02.97272",
    kind="phdthesis",
)
AFSHAR = Reference(
    ("Afshar, S.", "Boostani, R.", "Sanei, S."),
    2021,
    "A combinatorial deep learning structure for precise depth of anesthesia estimation from EEG "
    "signals",
    "IEEE Journal of Biomedical and Health Informatics",
    "25",
    "3408-3415",
)
HUANG = Reference(
    ("Huang, Y.-P.", "Chen, J.", "Fan, S.-Z.", "Abbod, M. F.", "Shieh, J.-S.", "Kung, Y.-C."),
    2019,
    "Applying time-frequency image of convolutional neural network to extract feature on long-term "
    "EEG signals to predict depth of anesthesia",
    kind="misc",
)
RATHEE = Reference(
    ("Rathee, D.", "Cecotti, H.", "Prasad, G."),
    2018,
    "Classification of propofol-induced sedation states using brain connectivity analysis",
    kind="misc",
)
LAWHERN = Reference(
    ("Lawhern, V. J.", OTHERS),
    2018,
    "EEGNet: a compact convolutional neural network for EEG-based brain-computer interfaces",
    "Journal of Neural Engineering",
    "15",
    "056013",
    "10.1088/1741-2552/aace8c",
)
SCHIRRMEISTER = Reference(
    ("Schirrmeister, R. T.", OTHERS),
    2017,
    "Deep learning with convolutional neural networks for EEG decoding and visualization",
    "Human Brain Mapping",
    "38",
    "5391-5420",
    "10.1002/hbm.23730",
)
KRIZHEVSKY = Reference(
    ("Krizhevsky, A.", "Sutskever, I.", "Hinton, G. E."),
    2017,
    "ImageNet classification with deep convolutional neural networks",
    "Communications of the ACM",
    "60",
    "84-90",
)
GUO = Reference(
    ("Guo, S.", OTHERS),
    2008,
    "Partial Granger causality: eliminating exogenous inputs and latent variables",
    "Journal of Neuroscience Methods",
    "172",
    "79-93",
)
PERRIN = Reference(
    ("Perrin, F.", OTHERS),
    1989,
    "Spherical splines for scalp potential and current density mapping",
    "Electroencephalography and Clinical Neurophysiology",
    "72",
    "184-187",
)
ADAM = Reference(
    ("Kingma, D. P.", "Ba, J."),
    2015,
    "Adam: a method for stochastic optimization",
    "3rd International Conference on Learning Representations",
    kind="inproceedings",
)
GREENHOUSE = Reference(
    ("Greenhouse, S. W.", "Geisser, S."),
    1959,
    "On methods in the analysis of profile data",
    "Psychometrika",
    "24",
    "95-112",
    "10.1007/BF02289823",
)
HOLM = Reference(
    ("Holm, S.",),
    1979,
    "A simple sequentially rejective multiple test procedure",
    "Scandinavian Journal of Statistics",
    "6",
    "65-70",
)
NADEAU = Reference(
    ("Nadeau, C.", "Bengio, Y."),
    2003,
    "Inference for the generalization error",
    "Machine Learning",
    "52",
    "239-281",
    "10.1023/A:1024068626366",
)
MNE = Reference(
    ("Gramfort, A.", OTHERS),
    2013,
    "MEG and EEG data analysis with MNE-Python",
    "Frontiers in Neuroscience",
    "7",
    "267",
    "10.3389/fnins.2013.00267",
)
SNAKEMAKE = Reference(
    ("Mölder, F.", OTHERS),
    2021,
    "Sustainable data analysis with Snakemake",
    "F1000Research",
    "10",
    "33",
    "10.12688/f1000research.29032.2",
)
