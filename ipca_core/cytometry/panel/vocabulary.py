"""The words that labs and instruments use for dyes and channels. Add to these tables freely.

Entries are separated by commas. Case, spaces and punctuation do not count. `#` stands for one
digit, `[3-8]` for one of those digits, and `*` for any text or none.
"""

# Tandems need no entry: PE-Cy7 is PE and then Cy7.
DYES = """
    FITC, PE, RPE, APC, APC-H7, PerCP, ECD, RD1, TRITC, AmCyan, Tri-Color, Biotin, Streptavidin,
    PC5, PC5.5, PC7, Cy3, Cy5, Cy5.5, Cy7, Cyanine#, Cyanine5.5, Texas Red, TxRed, TxR, TR,
    Pacific Blue, Pac Blue, PacB, PB, PB###, Pacific Orange, Pac Orange, PacO, PO, Pacific Green,
    Krome Orange, KrO, KO, KO###, OC515, Cascade Blue, Cascade Yellow,
    Alexa, Alexa###, Alexa Fluor, Alexa Fluor ###, AF[3-8]##, AA[3-8]##, Ax[3-8]##, AL[3-8]##,
    BD Horizon, Horizon, Brilliant Violet ###, Brilliant Ultra Violet ###, Brilliant Blue ###,
    BV[3-8]##, BUV[3-8]##, BB[3-8]##, BYG[3-8]##, RB[3-8]##, RY[3-8]##, RR[3-8]##, RV[3-8]##,
    RealBlue ###, RealYellow ###, CF[3-8]##, HV[3-8]##, V500-C,
    eFluor, eFluor ###, eF[3-8]##, e[3-8]##, eVolve ###, Super Bright ###, SB[3-8]##,
    NovaFluor Blue *, NovaFluor Yellow *, NovaFluor Red *, NF[BYR][3-8]##, Qdot ###, QD[3-8]##,
    cFluor, cFluor ###, cFluor [BRV]###, cFluor BYG###, cFluor YG###, cFluor UV###,
    Dazzle, Dazzle ###, Fire ###, Spark Blue ###, Spark Violet ###, Spark NIR ###, Spark YG ###,
    Spark UV ###, Spark Red ###, Kiravia Blue ###, StarBright *, SB[BVY][3-8]##, SBUV[3-8]##,
    VioBlue, VioGreen, VioBright, VioBright ###, Vio ###, Vio [BRV]###,
    SuperNova v###, SNv###, DyLight ###, Atto ###, iFluor ###, mFluor ###,
    Violet[3-8]##, Blue[3-8]##, Yellow[3-8]##, Red[3-8]##,
    [ABCGRV][3-8]##, UV[3-8]##, NUV[3-8]##, YG[3-8]##, IR[3-8]##, Y585, Y610, Y675, Y710, Y763,
    FL#, FL##, [3-8]##nm, [3-8]##/##, [3-8]##LP, [3-8]##-[3-8]##, [3-8]##-[3-8]##/##
"""

# Each line spells one dye.
SAME_DYES = """
    PE, RPE, RD1
    PE-Texas Red, ECD, PE-TxRed, PE-TxR, PE-TR
    PE-Cy5, PC5, Tri-Color
    PE-Cy5.5, PC5.5
    PE-Cy7, PC7, PE-Cyanine7
    Pacific Blue, Pac Blue, PacB, PB, PB450
    Pacific Orange, Pac Orange, PacO, PO
    Krome Orange, KrO, KO, KO525
    AF488, Alexa 488, Alexa Fluor 488, A488, Ax488
    AF647, Alexa 647, Alexa Fluor 647, A647, Ax647
    AF700, Alexa 700, Alexa Fluor 700, A700, Ax700
    APC-A700, AA700, APC-AF700, APC-Alexa 700, APC-Alexa Fluor 700
    APC-A750, AA750, APC-AF750, APC-Alexa 750, APC-Alexa Fluor 750
"""

# How a detector's pulse is measured, by the word that ends its name.
PULSES = {
    "a": "A, Area, INT, LogA, LinA, ALog, ALin",
    "h": "H, Height, Peak, LogH, LinH, HLog, HLin",
    "w": "W, Width, TOF",
    "": "Lin, Log",
}
# After these words, a letter is part of the marker: Granzyme H is no height.
LETTERED = """
    Granzyme, Gzm, Grz, Gr, HLA, Cyclin, Ig, Siglec, Glycophorin, Gly, Glyco, Annexin, NKG2, MIC,
    Ly6, Ly49, VEGF, Lamin, I
"""

# The lightest and the heaviest isotope of each metal in mass cytometry.
METALS = {
    "Y": (89, 89), "Ru": (96, 104), "Rh": (103, 103), "Pd": (102, 110), "Cd": (106, 116),
    "In": (113, 115), "Sn": (112, 124), "Te": (120, 130), "I": (127, 127), "Xe": (124, 136),
    "Cs": (133, 133), "Ba": (130, 138), "La": (138, 139), "Ce": (136, 142), "Pr": (141, 141),
    "Nd": (142, 150), "Pm": (145, 147), "Sm": (144, 154), "Eu": (151, 153), "Gd": (152, 160),
    "Tb": (159, 159), "Dy": (156, 164), "Ho": (165, 165), "Er": (162, 170), "Tm": (169, 169),
    "Yb": (168, 176), "Lu": (175, 176), "Os": (184, 192), "Ir": (191, 193), "Pt": (190, 198),
    "Au": (197, 197), "Pb": (204, 208), "Bi": (209, 209),
}  # fmt: skip

# What analysis tools append to a channel whose values they have transformed.
DISPLAY_SUFFIXES = "Logical, Logicle, Biex, Biexp, asinh, arcsinh, Exp-SSC, Exp-SSC Low"
OTHER_SUFFIXES = "Linear, Compensated, Comp, Unmixed"
# Cytobank marks the channels of each viSNE run, in brackets.
BRACKETED_SUFFIXES = "v, v#, v##"
# A metal of the normalising beads can carry an antibody too.
BEAD_SUFFIXES = "EQ, EQ#, EQ Beads, Bead, Beads"
# These come before an antigen.
ANTIBODY_WORDS = "anti, anti-human, anti-mouse, anti-rat, anti-hu, anti-h, anti-m"
# Clones that are also written without brackets.
CLONES = """
    UCHT1, UCHT2, OKT#, OKT##, SK#, SK##, SP34-2, RPA-T#, HIT#, HIT#a, HI##, HI###, HIB##, SJ25C1,
    J3-119, J33, 2D1, 3G8, M5E2, MoP9, L243, G46-6, 8G12, HB7, L17F12, NCAM16.2, WM##, REA###,
    REA####
"""

# A stain that says that the detector holds nothing. "Empty" counts on a metal only: on a dye's
# detector it is how the IPCA paper, and our example of it, name a control channel that is fitted.
PLACEHOLDERS = """
    NA, N/A, NaN, none, null, nil, blank, unused, not used, open, unstained, no stain,
    no marker, leer, vide, x, 0, blank#
"""

# By the name of the channel, whatever its stain.
NOT_MEASUREMENTS = {
    "time": "DeltaTime, Timestamp*, Zeit, Temps, Tiempo, Elapsed*",
    "event counter": """
        Event, Events, Event ID, Event No, Event Nr, Event Num*, Event Count, Event Index, Cell,
        Cells, Cell ID, Cell No, Cell Nr, Cell Num*, Cell Count, Cell Index, Row, Rows, Row ID,
        Row No, Row Nr, Row Num*, Row Index, Orig Row*, Orig ID, Original ID, Index, ID, HDR*,
        Unnamed, Unnamed #, Unnamed ##, Object Number, OmiqFileIndex, Sample, Sample ID, Sample No,
        Sample Num*, Sample Index, File, File ID, File No, File Num*, File Index, File scattered,
        Patient, Patient ID, Patient No, Patient Num*, Patient Index, Batch, Batch ID, Batch No,
        Batch Num*, Batch Index
    """,
    "pulse shape": """
        Event length, Cell length, Width, Pulse Width, Trigger Pulse Width, Center, Offset,
        Residual, Doublet, beadDist, Amplitude, bc_separation*, bc_neg*, bc_pos*, mahalanobis*,
        *EventWidth*, Saturated*, Waveform*, Merged*, TraceHeight*
    """,
    "sort flag": """
        Sorted, Sort, Sort Result*, Sort Mode*, Sort Index*, Sort Dest*, Sort Decision*,
        Sort Class*, Index Sort*, Drop ID, Drop Phase*, PhaseOffset, Classifier*, ROI Bits*
    """,
    "plate position": """
        PlateLocation*, Plate, Plate ID, Plate [XY], Plate Row, Plate Col*, Well, Well ID,
        Well [XY], Well Index, Well Row, Well Col*, Tray [XY], Index [XY], [XY]Loc
    """,
    "imaging feature": """
        Eccentricity*, Size, Size FSC*, Size SSC*, Max Intensity*, Total Intensity*, *Axis Moment*,
        Radial Moment*, Center of Mass*, Delta CoM*, Diffusivity*, Correlation*, *LightLoss*,
        *Imaging*, Img[BRV]#*, *Microns, Circularity*, ImageFlag, IsOnBorder, IsProcess*,
        ParticleCount, NumPixels, Area M##*, Aspect Ratio*, Gradient RMS*, Raw Max Pixel*,
        Raw Min Pixel*, Centroid*, Bkgd Mean*, Saturation Count*, Saturation Percent*
    """,
    "earlier analysis": """
        tSNE*, optSNE*, bhSNE*, FItSNE*, viSNE*, UMAP*, PC[1-46], PCA#, IPCA#, PHATE#, TriMap#,
        EmbedSOM#, PaCMAP#, PhenoGraph*, FlowSOM*, FSOM*, Leiden*, Louvain*, Cluster*,
        Metacluster*, Condition, Label, Class, Group, Population, InGate*, OmiqFilter*, flowAI*,
        PeacoQC*, GoodVsBad, remove_from*
    """,
    "unused": "Unused, Unused#, Unused##",
}
# Imaging sorters also name a feature after the dye that it was measured on: "Size (FITC)".
IMAGING_FEATURES_OF_A_DYE = "Size"

# By the stain, less its dye.
NOT_MARKERS = {
    "barcode": "BC#, BC##, BC###, *Barcode*, MCB, MCB#",
    "beads": "*Bead, *Beads, *Bead#, *Beads#, *Beads###, EQ, EQ#, EQ###",
    "background": "*BCKG*, Bkg, Bkgd, Background, Environ*, Contam*",
    "DNA": """
        DNA, DNA#, DNA###, DNA#-###, Ir191, Ir193, Iridium*, *Intercalator*, Cell-ID, Hoechst*,
        DRAQ5, Syto#, Syto##, DyeCycle*, Vybrant DyeCycle*, FxCycle*
    """,
    "viability": """
        *Viab*, *Viobility*, *Vitality*, *ViaKrome*, *ViaDye*, *Cisplatin*, CisPt*, *Zombie*,
        *Live/Dead*, *Dead/Live*, *Propidium*, *Sytox*, Ghost*, Fixable*, Helix NP*, Live, Dead,
        Live cells, Dead cells, Dead###, DCM, ViViD, L/D, L/D Aqua, L/D Blue, L/D Violet,
        L/D Yellow, L/D Green, L/D Red, L/D NIR, L/D Near-IR, L/D IR, L/D UV, L/D ###, Aqua, NIR,
        Near-IR, 7-AAD, 7-AAD-[AH], DAPI, DAPI-[AH], DRAQ7, DRAQ7-[AH], PI, FV[SD],
        FV[SD]###*, TO-PRO-#
    """,
    "autofluorescence": "AF, AF#, AF##, AF color #, AF color ##, AutoF, Autofluor*",
}
# Spectral instruments name an unmixed channel after its dye, and these dyes carry no antibody.
VIABILITY_DETECTORS = "*Live/Dead*, *Zombie*, *Viab*, ViaDye*, ViaKrome*, Ghost*, FV[SD]###*"
# Where no mass channel has a stain.
USUAL_METALS = {"DNA": "Ir191*, Ir193*, 191Ir*, 193Ir*", "viability": "Pt195*, 195Pt*"}
# The detectors of a spectral instrument: a laser, a number, and perhaps a wavelength.
SPECTRAL_LASERS = "UV, V, B, YG, Y, R, ###CH"

# A word that is here is taken for an antigen, and so are all CD numbers.
ANTIGENS = """
    HLA-DR, HLA-D[PQ], HLA-ABC, HLA-[ABCEG], HLA-A2, HLA-B27, Ig[ADEGM], IgG#, IgG2[ab], TRBC#,
    TCR Va#, TCR Vb#, TCR Vb##, CCR#, CCR##, CXCR#, CX3CR1, FMC7, Ki-67, Bcl-#, ZAP-70, FoxP3,
    Perforin, Granzyme [ABHK], Lysozyme, Lactoferrin, FLAER, NG2, ROR1, IREM2, LAIR1, TSLPR, CRLF2,
    TCL1, KLRG1, TIGIT, NKG2[AC], IFNg, TNFa, IL-#, IL-##, IL-17[AF], T-bet, Ly-6[CG], Ter119
"""

# Each line spells one antigen.
SAME_ANTIGENS = """
    Kappa, IgK, Ig Kappa, Kappa light chain, Kap
    Lambda, IgL, Ig Lambda, Lambda light chain, Lam
    TCRab, abTCR, TCR alpha/beta
    TCRgd, gdTCR, TCR gamma/delta, TCRyd
    MPO, cMPO, cyMPO, cytMPO, Myeloperoxidase
    TdT, nTdT, nuTdT, cTdT, cyTdT
    CD3, CD3e
    CD8, CD8a
    CD25, IL-2Ra
    CD45R, B220
    CD54, ICAM-1
    CD56, NCAM
    CD62L, L-selectin
    CD95, Fas
    CD117, c-Kit
    CD127, IL-7Ra
    CD134, OX40
    CD137, 4-1BB
    CD152, CTLA-4
    CD183, CXCR3
    CD184, CXCR4
    CD185, CXCR5
    CD194, CCR4
    CD195, CCR5
    CD196, CCR6
    CD197, CCR7
    CD223, LAG-3
    CD235a, Glycophorin A, GlyA
    CD269, BCMA
    CD274, PD-L1
    CD278, ICOS
    CD279, PD-1
    CD294, CRTH2
    CD314, NKG2D
    CD326, EpCAM
    CD335, NKp46
    CD366, TIM-3
    NK1.1
    F4/80
    Va7.2, TCR Va7.2
    pERK1/2
"""
# Where an antigen was stained. One on the surface is the plain antigen; one inside is another.
ON_THE_SURFACE = "s, sm, m, surf, surface"
INSIDE = "c, cy, cyt, cyto, cytoplasmic, i, ic, intra, intracellular"
