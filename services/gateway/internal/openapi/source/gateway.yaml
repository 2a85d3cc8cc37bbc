sections:
  - tag: Accounts
    description: Tenants, their keys, and tokens.
    routes:
      GET /v1/me:
        id: whoAmI
        summary: Show who a credential stands for
        access: [authenticated]
        reply: {json: Caller}
      POST /oauth/token:
        id: grantToken
        summary: Exchange an API key for a JWT
        description: >-
          The OAuth 2 client-credentials grant. The client secret is an API key, sent as the Basic password, as
          `client_secret`, or as on any other route. A token stays valid until it expires, even if its key is revoked,
          and cannot be exchanged for another.
        access: [authenticated]
        body: {form: TokenRequest, optional: true}
        reply: {json: Token}
      GET /.well-known/jwks.json:
        id: getTokenKeys
        summary: List the keys that sign tokens
        access: [public]
        reply: {json: TokenKeys}
      GET /openapi.json:
        id: getDescription
        summary: Read this description
        access: [public]
        reply: {json: Description}
      POST /v1/admin/tenants:
        id: createTenant
        summary: Create a tenant
        access: [platform.sid.admin]
        body: {json: NewTenant}
        reply: {status: 201, json: Tenant}
        errors:
          409: "`TENANT_EXISTS`: a tenant has this id."
      GET /v1/admin/tenants:
        id: listTenants
        summary: List tenants
        access: [platform.sid.admin]
        reply: {json: Tenant, page: true}
      GET /v1/admin/tenants/{id}:
        id: getTenant
        summary: Read a tenant
        access: [platform.sid.admin]
        parameters: [tenant]
        reply: {json: Tenant}
      PATCH /v1/admin/tenants/{id}:
        id: changeTenant
        summary: Change or disable a tenant
        description: Fields that are left out stay as they are.
        access: [platform.sid.admin]
        parameters: [tenant]
        body: {json: TenantChange}
        reply: {json: Tenant}
      POST /v1/admin/keys:
        id: createKey
        summary: Create an API key
        description: Only this reply has the `secret`.
        access: [platform.sid.admin]
        body: {json: NewKey}
        reply: {status: 201, json: Key}
        errors:
          404: "`NOT_FOUND`: there is no such tenant."
      GET /v1/admin/keys:
        id: listKeys
        summary: List API keys
        access: [platform.sid.admin]
        parameters: [tenantFilter]
        reply: {json: Key, page: true}
      DELETE /v1/admin/keys/{id}:
        id: revokeKey
        summary: Revoke an API key
        description: It holds from the next request. Revoking a key again changes nothing.
        access: [platform.sid.admin]
        parameters: [key]
        reply: {json: Key}

parameters:
  tenant: {name: id, in: path, required: true, description: A `tenantId`., schema: {$ref: UUID}}
  key: {name: id, in: path, required: true, description: A `keyId`., schema: {$ref: UUID}}

schemas:
  Roles:
    type: array
    items: {type: string, enum: [platform.sid.admin, platform.sid.reviewer, platform.operator, platform.compliance, platform.regulator, platform.service]}
  Scopes:
    type: array
    items: {type: string, enum: ["sender:read", "sender:write", "sender:verify", "identity:read", "identity:verify", "kyc:read", "kyc:write", "webhooks:manage"]}
  Addons: {type: array, items: {type: string, enum: [detection_pack]}}
  Plan: {type: string, description: A name under `gateway.plans`., example: standard}
  Caller:
    type: object
    required: [userId]
    properties:
      userId: {type: string}
      keyId: {type: string}
      tenantId: {$ref: UUID}
      roles: {$ref: Roles}
      scopes: {$ref: Scopes}
      plan: {$ref: Plan}
      addons: {$ref: Addons}
  TokenRequest:
    type: object
    properties:
      grant_type: {type: string, enum: [client_credentials]}
      client_secret: {type: string, format: password, nullable: true}
  Token:
    type: object
    required: [access_token, token_type, expires_in]
    properties:
      access_token: {type: string}
      token_type: {type: string, enum: [Bearer]}
      expires_in: {$ref: Seconds}
  TokenKeys:
    type: object
    required: [keys]
    properties:
      keys: {type: array, items: {type: object, description: A JSON Web Key (RFC 7517)., additionalProperties: true}}
  Description: {type: object, description: An OpenAPI 3 document., additionalProperties: true}
  NewTenant:
    type: object
    required: [name]
    properties:
      tenantId: {type: string, format: uuid, description: "For a tenant that already has an id, as in an imported register."}
      name: {type: string}
      plan: {$ref: Plan}
      addons: {$ref: Addons}
  TenantChange:
    type: object
    properties:
      name: {type: string}
      plan: {$ref: Plan}
      addons: {$ref: Addons}
      disabled: {type: boolean}
  Tenant:
    type: object
    required: [tenantId, name, plan, addons, disabled, createdAt]
    properties:
      tenantId: {$ref: UUID}
      name: {type: string}
      plan: {$ref: Plan}
      addons: {$ref: Addons}
      disabled: {type: boolean, description: "All its keys are refused, and Verify blocks what it sends as owner or delegate."}
      createdAt: {$ref: Time}
  NewKey:
    type: object
    description: A key needs scopes or roles.
    required: [name]
    properties:
      name: {type: string}
      tenantId: {type: string, format: uuid, description: Required with scopes. It bars a reviewer from this tenant's registrations.}
      userId: {type: string, description: "The holder's name in audit trails, and what dual control compares. By default, the key's id."}
      roles: {$ref: Roles}
      scopes: {$ref: Scopes}
      expiresAt: {$ref: Time}
  Key:
    type: object
    required: [keyId, name, userId, roles, scopes, prefix, createdBy, createdAt]
    properties:
      keyId: {$ref: UUID}
      tenantId: {$ref: UUID}
      name: {type: string}
      userId: {type: string}
      roles: {$ref: Roles}
      scopes: {$ref: Scopes}
      prefix: {type: string, description: "The start of the secret, to know it by."}
      createdBy: {type: string}
      createdAt: {$ref: Time}
      expiresAt: {$ref: Time}
      revokedBy: {type: string}
      revokedAt: {$ref: Time}
      secret: {type: string, description: "Shown once, on creation."}
