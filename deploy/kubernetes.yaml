# A cluster for the Dask Kubernetes operator. Push the image of deploy/Dockerfile and put its name below.
# The secret `motifold-storage` holds the object store's credentials as environment variables.
# The scheduler's service stays inside the cluster, and the policy admits only pods labelled app=motifold, and the
# operator, which is taken to be in the namespace dask-operator as in its own instructions.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: motifold
  labels:
    app: motifold
spec:
  scheduler:
    spec:
      containers:
        - name: scheduler
          image: motifold:0.4.0
          args: ["dask", "scheduler", "--no-dashboard"]  # without the plots; /health is still served on 8787
          ports:
            - name: tcp-comm
              containerPort: 8786
            - name: http-dashboard
              containerPort: 8787
          readinessProbe:
            httpGet: {port: http-dashboard, path: /health}
          resources:
            requests: {cpu: "1", memory: 1Gi}
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: motifold
        dask.org/component: scheduler
      ports:
        - name: tcp-comm
          port: 8786
          targetPort: tcp-comm
        - name: http-dashboard  # the operator looks this name up to retire workers and to scale
          port: 8787
          targetPort: http-dashboard
  worker:
    replicas: 4
    spec:
      containers:
        - name: worker
          image: motifold:0.4.0
          args: ["dask", "worker", "--name", "$(DASK_WORKER_NAME)", "--nthreads", "1", "--memory-limit", "4GB", "--no-dashboard"]
          envFrom:
            - secretRef:
                name: motifold-storage
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {memory: 4Gi}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: motifold
spec:
  podSelector:
    matchLabels:
      dask.org/cluster-name: motifold
  policyTypes: ["Ingress"]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              dask.org/cluster-name: motifold
        - podSelector:
            matchLabels:
              app: motifold
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: dask-operator
          podSelector:
            matchLabels:
              app.kubernetes.io/name: dask-kubernetes-operator
---
apiVersion: batch/v1
kind: Job
metadata:
  name: motifold-align
spec:
  backoffLimit: 3  # a restarted job goes on from where it stopped
  template:
    metadata:
      labels:
        app: motifold
    spec:
      restartPolicy: OnFailure
      initContainers:
        # The scheduler may first need a new node and its image. The job itself would try for only 20 seconds.
        - name: wait-for-scheduler
          image: motifold:0.4.0
          args: ["python", "-c", "import sys, distributed; distributed.Client(sys.argv[1], timeout='30 minutes').close()",
                 "tcp://motifold-scheduler:8786"]
          resources:
            requests: {cpu: "1", memory: 1Gi}
      containers:
        - name: client
          image: motifold:0.4.0
          args: ["motifold", "align", "s3://my-bucket/a.tsv", "s3://my-bucket/b.tsv", "--out", "s3://my-bucket/run",
                 "--scheduler", "tcp://motifold-scheduler:8786"]
          envFrom:
            - secretRef:
                name: motifold-storage
          resources:
            requests: {cpu: "1", memory: 4Gi}
