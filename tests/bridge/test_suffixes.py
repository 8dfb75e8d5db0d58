"""The readers' own declarations decide which files of a folder are images."""

from graycut.readers.opening import IMAGE_SUFFIXES, READERS

RELEASED = """
    .tif .tiff .tf2 .tf8 .btf .png .jpg .jpeg .gif .bmp .avi .pgm .ppm .pbm .pnm .dcm .dicom .fits
    .fit .fts .czi .nd2 .lif .lsm .oib .oif .oir .ims .vsi .dv .r3d .stk .zvi .ics .svs .ndpi .scn
    .dm3 .dm4 .mrc .nrrd .jp2 .nii .nii.gz .webp .apng .jpe .jfif .j2k .ome .ome.xml .avif .qoi .pcx
    .tga .pam .pfm .dib .jls .j2c .jpx .jpf .mpo .nd .hdr .nhdr .fits.gz
"""


def test_a_folder_gives_the_inputs_that_it_gave_to_a_stored_run():
    assert set(RELEASED.split()) == IMAGE_SUFFIXES


def test_each_suffix_is_declared_once():
    assert sorted(s for reader in READERS for s in reader.suffixes) == sorted(IMAGE_SUFFIXES)
