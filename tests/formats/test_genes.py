import pytest

from svweave.formats.bed import read_annotation
from svweave.formats.genes import genes_of

FILES = {
    "Ensembl": """1 e chromosome 1 9000 . . . ID=chromosome:1
1 e gene 101 900 . + . ID=gene:ENSG1;Name=RHD
1 e mRNA 101 900 . + . ID=transcript:T1;Parent=gene:ENSG1;Name=RHD-201
1 e exon 101 300 . + . Parent=transcript:T1
1 e exon 701 900 . + . Parent=transcript:T1
1 e CDS 201 300 . + 0 ID=CDS:P1;Parent=transcript:T1
1 e CDS 701 800 . + 0 ID=CDS:P1;Parent=transcript:T1
1 e biological_region 50 60 . + . logic_name=cpg""",
    "NCBI": """##sequence-region~NC_000001.11~1~9000
NC_000001.11 n region 1 9000 . + . ID=NC_000001.11:1..9000;Name=1
NC_000001.11 n gene 101 900 . + . ID=gene-RHD;Name=RHD;gene=RHD
NC_000001.11 n mRNA 101 900 . + . ID=rna-1;Parent=gene-RHD;product=Rh~blood~group%2C~D
NC_000001.11 n exon 101 300 . + . ID=exon-1;Parent=rna-1
NC_000001.11 n exon 701 900 . + . ID=exon-2;Parent=rna-1
NC_000001.11 n CDS 201 300 . + 0 ID=cds-1;Parent=rna-1
NC_000001.11 n CDS 701 800 . + 0 ID=cds-1;Parent=rna-1""",
    "SGD": """chr1 s gene 101 900 . + . ID=YAL1;Name=YAL1;gene=RH%44
chr1 s CDS 201 300 . + 0 Parent=YAL1_a,YAL1_b;Name=YAL1_CDS
chr1 s CDS 701 800 . + 0 Parent=YAL1_a,YAL1_b;Name=YAL1_CDS
chr1 s noncoding_exon 101 200 . + . Parent=YAL1_a
chr1 s noncoding_exon 801 900 . + . Parent=YAL1_a
chr1 s mRNA 101 900 . + . ID=YAL1_a;Parent=YAL1
##FASTA
>chr1""",
    "GTF": """1 e exon 101 300 . + . gene_id~"G1";~transcript_id~"T1";~gene_name~"RHD";
1 e exon 701 900 . + . gene_id~"G1";~transcript_id~"T1";~gene_name~"RHD";
1 e CDS 201 300 . + 0 gene_id~"G1";~transcript_id~"T1";~exon_number~1;~gene_name~"RHD";
1 e CDS 701 800 . + 0 gene_id~"G1";~transcript_id~"T1";~gene_name~"RHD";""",
    "BED": """chr1 100 900 RHD 0 + 200 800 0 2 200,200, 0,600,
chr1 100 300 RHD 0 + 200 300 0 1 200 0
chr1 1000 1300 Alu
chr1 2000 2300 Alu
chr1 3000 3300 Alu""",
}


@pytest.mark.parametrize("source", FILES)
def test_each_source_gives_the_same_gene(tmp_path, source):
    (tmp_path / "genes").write_text(FILES[source].replace(" ", "\t").replace("~", " ") + "\n")
    (gene,) = genes_of(read_annotation(tmp_path / "genes", {"chr1": 9000, "chr2": 5000}).features)
    assert gene[:4] == ("RHD", "chr1", 100, 900)
    assert [[side.tolist() for side in each] for each in gene[4:]] == [
        [[100, 700], [300, 900]],
        [[200, 700], [300, 800]],
    ]
