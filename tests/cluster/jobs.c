/* Shell commands for the tests of ranks and checkpoints. */
#include "cluster/jobs.h"

#include <unistd.h>

#include "io/text.h"

void write_cluster_scan(void)
{
    scratch_file("b0.cfg", "b0 = { type = \"expression\"; bx = \"0.01*y\"; bz = \"0.05\"; };\n");
    scratch_file("scan.cfg", "scanner = {\n@include \"b0.cfg\"\n};\n"
                             "image = { fov = [0.2, 0.2]; matrix = [24, 20]; };\n"
                             "phantom = { type = \"sphere\"; radius = 0.13; t2 = 0.05; };\n"
                             "simulation = { batch = 1024; };\n"
                             "receiver = { snr_db = 30; };\n" SEQUENCE_LINE);
}

/* Ranks talk through shared memory only. MPI is not meant for root, who hands the scratch folder
 * and a copy of the program to an ordinary user. */
const char *vecmr_on(int ranks)
{
    if (ranks == 1)
        return "$VECMR --threads 1";
    if (access(BUILD_FOLDER "/vecmr-mpi.so", F_OK) != 0 || in_scratch("command -v mpirun").status)
        cr_skip_test("there is no MPI in this build, or no mpirun");
    bool is_root = geteuid() == 0;
    cr_assert_eq(in_scratch("cp -n $VECMR $VECMR-mpi.so .; test -x vecmr").status, 0);
    if (is_root)
        cr_assert_eq(in_scratch("chown -R 65534 .").status, 0);
    return text_of("%s env HOME=$PWD TMPDIR=$PWD ASAN_OPTIONS=detect_leaks=0 "
                   "OMPI_MCA_btl=self,vader OMPI_MCA_pml=ob1 OMPI_MCA_oob_tcp_if_include=lo "
                   "OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_mpi_yield_when_idle=1 "
                   "OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy="
                   ":oversubscribe mpirun -n %d ./vecmr --threads 1",
                   is_root ? "setpriv --reuid 65534 --regid 65534 --clear-groups" : "", ranks);
}

const char *ranks_exit(int ranks, int status, const char *arguments)
{
    command_result result = in_scratch(text_of("%s %s", vecmr_on(ranks), arguments));
    cr_assert_eq(result.status, status, "%s: %d: %s", arguments, result.status, result.err);
    return result.err;
}

command_result interrupt(int ranks, const char *arguments, const char *then)
{
    return in_scratch(text_of(
        "spins() { grep -aso '\"spins\":[1-9][0-9]*' results/checkpoint.bin; }; before=$(spins);"
        "{ %s %s --checkpoint-every 10ms & } && job=$! && "
        "while [ \"$(spins)\" = \"$before\" ] && kill -0 $job 2>/dev/null; do sleep 0.01; done; %s",
        vecmr_on(ranks), arguments, then));
}

double difference_of(const char *actual, const char *expected)
{
    char *bytes[2];
    size_t sizes[2];
    ASSERT_OK(file_read(test_pool(), scratch_path(actual), 1 << 24, &bytes[0], &sizes[0]));
    ASSERT_OK(file_read(test_pool(), scratch_path(expected), 1 << 24, &bytes[1], &sizes[1]));
    cr_assert(sizes[0] == sizes[1] && sizes[0] > 0);
    return relative_error(sizes[0] / sizeof(float complex), (void *)bytes[0], (void *)bytes[1]);
}
