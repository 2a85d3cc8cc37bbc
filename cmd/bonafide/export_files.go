package main

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/bonafide-trust/bonafide/internal/apiclient"
	"github.com/bonafide-trust/bonafide/pkg/detached"
	regulatorexporter "github.com/bonafide-trust/bonafide/services/regulator-exporter"
)

func exportDownloadCommand() *cobra.Command {
	var dir string
	cmd := remote(&cobra.Command{
		Use: "download ID", Short: "Save an export, its signature and the key that signed it", Args: cobra.ExactArgs(1),
	}, func(ctx context.Context, c *call) error {
		path := exportPath(c.args[0])
		export, err := apiclient.Get[exportRecord](ctx, c.client, path)
		if err != nil {
			return err
		}
		if export.KeyID == "" {
			return fmt.Errorf("the export is %s, and can be downloaded once it is signed", export.State)
		}
		if err := os.MkdirAll(dir, 0o750); err != nil {
			return err
		}
		file := filepath.Join(dir, filepath.Base(export.FileName))
		saved := struct {
			File      string `json:"file"`
			Signature string `json:"signature"`
			PublicKey string `json:"publicKey"`
		}{file, file + ".sig", filepath.Join(dir, filepath.Base("key-"+export.KeyID+".pem"))}
		for _, part := range [][2]string{
			{path + "/file", saved.File}, {path + "/signature", saved.Signature}, {"/v1/exports/public-key?keyId=" + url.QueryEscape(export.KeyID), saved.PublicKey},
		} {
			if err := download(ctx, c.client, part[0], part[1]); err != nil {
				return err
			}
		}
		if c.asJSON {
			return printJSON(c.printer, saved)
		}
		c.printf("Saved %d rows, with their signature and public key. To check them:\n  bonafide export verify %s --public-key %s\n", export.RowCount, shellWord(saved.File), shellWord(saved.PublicKey))
		return nil
	})
	cmd.Flags().StringVarP(&dir, "out", "o", ".", "the folder to save in")
	return cmd
}

func exportVerifyCommand() *cobra.Command {
	var keyPath, signaturePath string
	cmd := &cobra.Command{
		Use: "verify FILE --public-key PEM", Short: "Check an export's signature, offline; exits 3 if it is bad", Args: cobra.ExactArgs(1),
	}
	p := newPrinter(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		p.use(cmd)
		return verifyExport(p, args[0], cmp.Or(signaturePath, args[0]+".sig"), keyPath)
	}
	cmd.Flags().StringVar(&keyPath, "public-key", "", "the signer's public key, from a source that you trust")
	cmd.Flags().StringVar(&signaturePath, "signature", "", "the signature (default: FILE.sig)")
	_ = cmd.MarkFlagRequired("public-key")
	return cmd
}

//nolint:gosec // The user names the files.
func verifyExport(p *printer, path, signaturePath, keyPath string) error {
	keyText, err := os.ReadFile(keyPath)
	if err != nil {
		return err
	}
	key, err := detached.ParsePublicKey(keyText)
	if err != nil {
		return fmt.Errorf("%s: %w", keyPath, err)
	}
	signature, err := os.ReadFile(signaturePath)
	if err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	valid, err := key.Verify(file, signature)
	if err != nil {
		return err
	}
	switch {
	case p.asJSON:
		err = printJSON(p, struct {
			Valid bool   `json:"valid"`
			KeyID string `json:"keyId"`
		}{valid, key.ID()})
	case valid:
		p.printf("Good signature: key %s signed %s.\n", key.ID(), path)
	default:
		p.printf("BAD signature: %s was altered, or key %s did not sign it.\n", path, key.ID())
	}
	if err != nil || valid {
		return err
	}
	return errNegative
}

func exportKeyCommand() *cobra.Command {
	return &cobra.Command{
		Use: "create-key FILE", Short: "Write a new signing key, and print its public half", Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			key, err := regulatorexporter.CreateKeyFile(args[0])
			if err != nil {
				return err
			}
			_, _ = fmt.Fprintf(cmd.ErrOrStderr(), "Wrote key %s. Name the file in exporter.signer.key_path, and give the regulator this:\n", key.ID())
			_, err = cmd.OutOrStdout().Write(key.PEM())
			return err
		},
	}
}
