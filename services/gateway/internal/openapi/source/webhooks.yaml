sections:
  - tag: Webhooks
    description: >-
      A tenant has its own events posted to a URL, signed by the Standard Webhooks scheme. Creating or changing a webhook,
      rotating its secret, and reading or resending a delivery also need the scopes of its events.
    routes:
      GET /v1/webhooks/event-types:
        id: listEventTypes
        summary: List what can be subscribed to
        access: &managers ["webhooks:manage"]
        reply: {json: EventTypes}
        errors: &off
          501: &notConfigured "`WEBHOOKS_NOT_CONFIGURED`: the gateway has no `nats.url`."
      POST /v1/webhooks:
        id: createWebhook
        summary: Subscribe a URL to events
        description: The reply has the `secret`, which is not shown again.
        access: *managers
        body: {json: NewWebhook}
        reply: {status: 201, json: Webhook}
        errors:
          409: "`WEBHOOK_LIMIT_REACHED`: the tenant has as many as it may."
          501: *notConfigured
      GET /v1/webhooks:
        id: listWebhooks
        summary: List the tenant's webhooks
        access: *managers
        reply: {json: Webhook, page: true}
        errors: *off
      GET /v1/webhooks/{id}:
        id: getWebhook
        summary: Read a webhook
        access: *managers
        parameters: [webhook]
        reply: {json: Webhook}
        errors: *off
      PATCH /v1/webhooks/{id}:
        id: changeWebhook
        summary: Change or disable a webhook
        description: Fields that are left out stay as they are.
        access: *managers
        parameters: [webhook]
        body: {json: WebhookChange}
        reply: {json: Webhook}
        errors: *off
      DELETE /v1/webhooks/{id}:
        id: deleteWebhook
        summary: Delete a webhook with its deliveries
        access: *managers
        parameters: [webhook]
        reply: {json: Webhook}
        errors: *off
      POST /v1/webhooks/{id}/rotate-secret:
        id: rotateWebhookSecret
        summary: Replace a webhook's secret
        description: The previous one signs beside it for 24 hours.
        access: *managers
        parameters: [webhook]
        body: {json: Rotation, optional: true}
        reply: {json: Webhook}
        errors: *off
      POST /v1/webhooks/{id}/test:
        id: testWebhook
        summary: Queue a test event
        description: A key may call this 60 times a minute.
        access: *managers
        parameters: [webhook]
        reply: {status: 202, json: Delivery}
        errors: &disabled
          409: "`WEBHOOK_DISABLED`: enable it first."
          501: *notConfigured
      GET /v1/webhooks/{id}/deliveries:
        id: listDeliveries
        summary: List a webhook's deliveries, newest first
        access: *managers
        parameters: [webhook, deliveryState]
        reply: {json: Delivery, page: true}
        errors: *off
      GET /v1/webhooks/{id}/deliveries/{deliveryId}:
        id: getDelivery
        summary: Read a delivery with its payload and attempts
        access: *managers
        parameters: [webhook, delivery]
        reply: {json: DeliveryDetail}
        errors: *off
      POST /v1/webhooks/{id}/deliveries/{deliveryId}/resend:
        id: resendDelivery
        summary: Send a delivery again now, with all its retries
        access: *managers
        parameters: [webhook, delivery]
        reply: {status: 202, json: Delivery}
        errors: *disabled

parameters:
  webhook: {name: id, in: path, required: true, description: A `webhookId`., schema: {$ref: UUID}}
  delivery: {name: deliveryId, in: path, required: true, description: One of its deliveries., schema: {$ref: UUID}}
  deliveryState: {name: state, in: query, description: Only those in this state., schema: {$ref: DeliveryState}}

schemas:
  DeliveryState: {type: string, enum: [PENDING, DELIVERED, FAILED]}
  WebhookURL: {type: string, description: "By default it must be https, at a public address."}
  Subscriptions:
    type: array
    description: Event types, or whole families such as `sender.*`.
    items: {type: string, example: sender.suspended}
  EventTypes:
    type: object
    required: [items, nextCursor]
    properties:
      items:
        type: array
        items:
          type: object
          required: [type, scope, description]
          properties: {type: {type: string}, scope: {type: string}, description: {type: string}}
      nextCursor: {$ref: Cursor}
  NewWebhook:
    type: object
    required: [url, eventTypes]
    properties:
      url: {$ref: WebhookURL}
      eventTypes: {$ref: Subscriptions}
      description: {type: string}
  WebhookChange:
    type: object
    properties:
      url: {$ref: WebhookURL}
      eventTypes: {$ref: Subscriptions}
      description: {type: string}
      disabled: {type: boolean}
  Rotation:
    type: object
    properties:
      revokePrevious: {type: boolean, description: Stop signing with the previous secret at once.}
  Webhook:
    allOf:
      - $ref: NewWebhook
      - type: object
        required: [webhookId, disabled, createdAt]
        properties:
          webhookId: {$ref: UUID}
          disabled: {type: boolean}
          disabledReason: {type: string, description: "`GONE`, if the endpoint answered 410."}
          createdAt: {$ref: Time}
          secret: {type: string, description: Shown only on creation and rotation.}
          previousSecretExpiresAt: {$ref: Time}
  Delivery:
    type: object
    required: [deliveryId, webhookId, eventId, eventType, state, attemptCount, createdAt]
    properties:
      deliveryId: {$ref: UUID}
      webhookId: {$ref: UUID}
      eventId: {$ref: UUID}
      eventType: {type: string}
      state: {$ref: DeliveryState}
      attemptCount: {type: integer}
      nextAttemptAt: {$ref: Time}
      lastAttempt: {$ref: DeliveryAttempt}
      createdAt: {$ref: Time}
  DeliveryDetail:
    allOf:
      - $ref: Delivery
      - type: object
        required: [payload, attempts]
        properties:
          payload: {$ref: WebhookEvent}
          attempts: {type: array, description: The last 20., items: {$ref: DeliveryAttempt}}
  DeliveryAttempt:
    type: object
    required: [at, durationMs]
    properties:
      at: {$ref: Time}
      durationMs: {type: integer}
      status: {type: integer, description: "The endpoint's HTTP status, if it answered."}
      failure: {type: string, enum: [HTTP_STATUS, TIMEOUT, ADDRESS_NOT_ALLOWED, NAME_NOT_RESOLVED, TLS_FAILED, CONNECTION_FAILED]}
  WebhookEvent:
    type: object
    description: The body that is posted.
    required: [id, type, timestamp, tenantId, data]
    properties:
      id: {type: string, format: uuid, description: "Also the header `webhook-id`, at every attempt."}
      type: {type: string}
      timestamp: {$ref: Time}
      tenantId: {$ref: UUID}
      data: {type: object, description: Its fields depend on the `type`., additionalProperties: true}
