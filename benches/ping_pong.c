// Prints the median one-way time, in seconds, of a message of the given bytes between the first and the last rank.

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { TRIPS = 51 };

static int ascending(const void *left, const void *right) {
    double difference = *(const double *)left - *(const double *)right;
    return (difference > 0) - (difference < 0);
}

static double one_way_seconds(int bytes, int rank, int last) {
    char *message = calloc(bytes, 1);
    double seconds[TRIPS];
    for (int trip = 0; trip < TRIPS; trip++) {
        double start = MPI_Wtime();
        if (rank == 0) MPI_Send(message, bytes, MPI_BYTE, last, 0, MPI_COMM_WORLD);
        MPI_Recv(message, bytes, MPI_BYTE, last - rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        if (rank == last) MPI_Send(message, bytes, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
        seconds[trip] = (MPI_Wtime() - start) / 2;
    }
    free(message);
    qsort(seconds, TRIPS, sizeof *seconds, ascending);
    return seconds[TRIPS / 2];
}

int main(int count, char **arguments) {
    int rank, ranks;
    MPI_Init(&count, &arguments);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (rank == 0 || rank == ranks - 1) {
        double seconds = one_way_seconds(atoi(arguments[1]), rank, ranks - 1);
        if (rank == 0) printf("%.9f\n", seconds);
    }
    return MPI_Finalize();
}
