// Command verify asks about a sender ID with the Go client, first over the network
// and then from a local copy.
//
//	TOKEN=… go run ./examples/verify http://127.0.0.1:8082 DEMOSHOP TENANT_ID
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/google/uuid"

	"github.com/bonafide-trust/bonafide/pkg/client"
)

func main() {
	if len(os.Args) != 4 {
		log.Fatal("usage: TOKEN=… verify LOOKUP_URL SENDER_ID TENANT_ID")
	}
	if err := run(os.Args[1], os.Args[2], os.Args[3]); err != nil {
		log.Fatal(err)
	}
}

func run(url, senderID, tenantID string) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	tenant, err := uuid.Parse(tenantID)
	if err != nil {
		return err
	}
	registry, err := client.New(client.Config{URLs: []string{url}, Token: os.Getenv("TOKEN")})
	if err != nil {
		return err
	}

	answer, err := registry.Verify(ctx, senderID, tenant)
	if err != nil {
		return err
	}
	fmt.Println("remote:", answer.Status, "allowed:", answer.Allowed())

	local, err := registry.Local(ctx)
	if err != nil {
		return err
	}
	defer local.Close()
	answer = local.Verify(senderID, tenant)
	fmt.Println("local: ", answer.Status, "allowed:", answer.Allowed())
	return nil
}
