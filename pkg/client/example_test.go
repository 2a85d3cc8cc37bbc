package client_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/client"
)

func ExampleClient_Verify() {
	registry, err := client.New(client.Config{
		URLs:     []string{"http://registry-1:8082", "http://registry-2:8082"},
		TokenURL: "http://gateway:8080/oauth/token",
		APIKey:   os.Getenv("BONAFIDE_API_KEY"),
	})
	if err != nil {
		log.Fatal(err)
	}
	answer, err := registry.Verify(context.Background(), "ACME", uuid.MustParse("3f2c1f0e-7b1a-4c58-9d53-0e6f2a9b7c11"))
	if err != nil {
		log.Print(err) // The answer is then not allowed.
	}
	fmt.Println(answer.Allowed(), answer.Status)
}

func ExampleClient_Local() {
	registry, err := client.New(client.Config{URLs: []string{"http://127.0.0.1:8082"}, Token: os.Getenv("TOKEN")})
	if err != nil {
		log.Fatal(err)
	}
	local, err := registry.Local(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	defer local.Close()

	answer := local.Verify("ACME", uuid.MustParse("3f2c1f0e-7b1a-4c58-9d53-0e6f2a9b7c11"))
	fmt.Println(answer.Allowed(), answer.Stale)
}
