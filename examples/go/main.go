// Projects (1, 2) on the half-plane x0 + x1 <= 2. Usage: go generate && go run . HOST:PORT
package main

//go:generate protoc -I../../proto --go_out=. --go-grpc_out=. --go_opt=paths=source_relative --go-grpc_opt=paths=source_relative conewire/v1/solver.proto

import (
	"context"
	"fmt"
	"log"
	"os"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	pb "example/conewire/v1"
)

func dense(rows, cols int32, values ...float64) *pb.Matrix {
	storage := &pb.Matrix_Dense_{Dense: &pb.Matrix_Dense{Values: values}}
	return &pb.Matrix{Rows: rows, Cols: cols, Storage: storage}
}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: go run . HOST:PORT")
	}
	connection, err := grpc.NewClient(os.Args[1], grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		log.Fatal(err)
	}
	defer connection.Close()

	problem := &pb.Problem{
		P: dense(2, 2, 1, 0, 0, 1), Q: []float64{-1, -2},
		G: dense(1, 2, 1, 1), H: []float64{2},
	}
	events, err := pb.NewSolverClient(connection).SolveStream(context.Background(), &pb.SolveRequest{Problem: problem})
	if err != nil {
		log.Fatal(err)
	}
	for {
		event, err := events.Recv()
		if err != nil {
			log.Fatal(err)
		}
		if iteration := event.GetIteration(); iteration != nil {
			fmt.Printf("iteration %d, gap %.1e\n", iteration.Number, iteration.Gap)
		}
		if result := event.GetResult(); result != nil {
			for _, warning := range result.Warnings {
				log.Println("warning:", warning)
			}
			fmt.Printf("%s x = %.3f %.3f\n", result.Status, result.X[0], result.X[1])
			return
		}
	}
}
