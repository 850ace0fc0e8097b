# Whoever reaches a dask scheduler or worker can run code on it: admit only our own Pods and the
# dask operator.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: ionodask
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: ionodask
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: ionodask
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: dask-operator
